"""The simulator: a MuJoCo arm in lockstep with the firmware. Start with `simulator.simulate`."""

"""The STM32 port."""

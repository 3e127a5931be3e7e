// rp2040js, from the folder where the host installed it.
import { createRequire } from 'node:module';
import { join } from 'node:path';

const require = createRequire(join(process.env.SCARA_NODE_PREFIX, 'package.json'));
export const { RP2040, USBCDC, GPIOPinState } = require('rp2040js');

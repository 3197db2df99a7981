import { installedVersion } from '../../src/http/internals/check.js';

/** Which comes with Express 4 and Fastify 4. */
export const NEST_10 = installedVersion('@nestjs/core')!.startsWith('10.');

/** The route that matches every path. */
export const EVERY_PATH = NEST_10 ? '*' : '{*splat}';

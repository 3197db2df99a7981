import { installedVersion } from '../../src/http/internals/check.js';
import { ADAPTER } from './environment.js';

/** Which comes with Express 4 and Fastify 4. */
export const NEST_10 = installedVersion('@nestjs/core')!.startsWith('10.');

/** The route that matches every path. */
export const EVERY_PATH = NEST_10 ? '*' : '{*splat}';

/** How a mail scanner and then its owner open a link. On Fastify, Nest 10.4.0 routes no HEAD request at all. */
export const VISITS = [...(NEST_10 && ADAPTER === 'fastify' ? [] : ['HEAD']), 'GET', 'GET'];

/** The middleware that was added to Express last. */
export const lastLayerOf = (express: any) => (NEST_10 ? express._router : express.router).stack.at(-1);

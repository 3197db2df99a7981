import { createRequire } from 'node:module';

/** Loads the package's own copy of a library, as CommonJS. */
export const fromRoot = createRequire(new URL('../../package.json', import.meta.url));

/** TypeORM's copy. Prisma's adapter brings another into bench/, which a plain import would find. */
export const pg = fromRoot('pg');

/** Which corner of the matrix this run is in. Set by vitest.config.mts. */
export const DB = (process.env.TEST_DB ?? 'sqljs') as 'sqljs' | 'postgres' | 'mariadb' | 'mysql';
/** MariaDB or MySQL, which share a driver and most of their SQL. */
export const MYSQL_FAMILY = DB === 'mariadb' || DB === 'mysql';
/** The driver that stands in for sql.js. */
export const SQLITE = (process.env.TEST_SQLITE ?? 'sqljs') as 'sqljs' | 'better-sqlite3';
/** On PostgreSQL: apps reach it through a bare pool, and have no DataSource. */
export const BARE_DRIVER = Boolean(process.env.TEST_DRIVER);
export const STORE = (process.env.TEST_STORE ?? 'sql') as 'sql' | 'redis';
export const ADAPTER = (process.env.TEST_ADAPTER ?? 'express') as 'express' | 'fastify';
/** Under a global prefix and URI versioning. */
export const PREFIXED = Boolean(process.env.TEST_PREFIX);

export const POSTGRES_URL = process.env.TEST_POSTGRES_URL ?? 'postgres://postgres@127.0.0.1:5432/postgres';
export const MARIADB_URL = process.env.TEST_MARIADB_URL ?? 'mysql://root@127.0.0.1:3306';
export const MYSQL_URL = process.env.TEST_MYSQL_URL ?? 'mysql://root@127.0.0.1:3307';
export const REDIS_URL = process.env.TEST_REDIS_URL ?? 'redis://127.0.0.1:6379';

export const SECRET = 'a-test-secret-of-at-least-32-bytes';

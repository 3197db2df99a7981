import { randomBytes } from 'node:crypto';
import bcrypt from 'bcrypt';
import { createClient } from 'redis';
import { atEnd } from './clean-up.mjs';
import { pg } from './root.mjs';
import { CHEAP_COST, PASSWORD, USERS } from './users.mjs';

const POSTGRES_URL = process.env.TEST_POSTGRES_URL ?? 'postgres://postgres@127.0.0.1:5432/postgres';
const REDIS_URL = process.env.TEST_REDIS_URL ?? 'redis://127.0.0.1:6379';

/** A new PostgreSQL database of users, and a new key prefix on Redis. Both are removed at the end. */
export async function createStorage({ users = USERS, nextRedisDatabase = false } = {}) {
  const name = `gatehouse_bench_${randomBytes(4).toString('hex')}`;
  const admin = await connectPostgres(POSTGRES_URL);
  await admin.query(`CREATE DATABASE ${name}`);
  atEnd(() => admin.query(`DROP DATABASE ${name} WITH (FORCE)`));
  const postgresUrl = withPath(POSTGRES_URL, name);
  const sql = await connectPostgres(postgresUrl);

  const redisDatabase = Number(new URL(REDIS_URL).pathname.slice(1));
  const redisUrl = nextRedisDatabase ? withPath(REDIS_URL, (redisDatabase + 1) % 16) : REDIS_URL;
  const redis = createClient({ url: redisUrl, socket: { reconnectStrategy: false } });
  await redis.connect().catch(unreachable('Redis', 'TEST_REDIS_URL'));
  atEnd(() => redis.close());

  await sql.query(`CREATE TABLE users (
    id serial, email varchar NOT NULL, name varchar NOT NULL, password varchar, remember_token varchar(100),
    "emailVerified" boolean NOT NULL DEFAULT true, image varchar,
    "createdAt" timestamptz NOT NULL DEFAULT now(), "updatedAt" timestamptz NOT NULL DEFAULT now())`);
  const storage = {
    name,
    users,
    postgresUrl,
    redisUrl,
    sql,
    redis,
    /** Adds `<group>-1@example.test` and so on, with a hash of that cost, or with no password. */
    async addUsers(group, count, cost) {
      await sql.query(
        `INSERT INTO users (email, name, password)
         SELECT $1 || '-' || n || '@example.test', 'User ' || n, $3 FROM generate_series(1, $2) n`,
        [group, count, cost ? await bcrypt.hash(PASSWORD, cost) : null],
      );
    },
    async keysUnder(prefix) {
      const found = new Set();
      for await (const keys of redis.scanIterator({ MATCH: `${prefix}*`, COUNT: 5000 }))
        for (const key of keys) found.add(key);
      return [...found];
    },
  };
  await storage.addUsers('user', users, CHEAP_COST);
  await sql.query('ALTER TABLE users ADD PRIMARY KEY (id), ADD UNIQUE (email)');
  await sql.query('VACUUM ANALYZE users');
  return storage;
}

export async function removeKeys(storage, prefix) {
  const keys = await storage.keysUnder(prefix);
  while (keys.length > 0) await storage.redis.unlink(keys.splice(-5000));
}

async function connectPostgres(connectionString) {
  const client = new pg.Client({ connectionString });
  await client.connect().catch(unreachable('PostgreSQL', 'TEST_POSTGRES_URL'));
  atEnd(() => client.end());
  return client;
}

function withPath(url, path) {
  return Object.assign(new URL(url), { pathname: `/${path}` }).href;
}

export const unreachable = (server, variable) => (error) => {
  throw new Error(`Cannot connect to ${server} (${error.message}). Start it, or set ${variable}.`);
};

// What the contenders on Prisma, Drizzle and Mongoose need before they start.
import { execFileSync } from 'node:child_process';
import { mkdtemp, readFile, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { atEnd } from './clean-up.mjs';
import { fromRoot } from './root.mjs';
import { unreachable } from './storage.mjs';

const MONGO_URL = process.env.TEST_MONGO_URL ?? 'mongodb://127.0.0.1:27017';

const pathOf = (path) => fileURLToPath(new URL(path, import.meta.url));
const runScript = (path, args, options) =>
  execFileSync(process.execPath, [pathOf(path), ...args], { encoding: 'utf8', stdio: 'pipe', ...options });

/** Gatehouse's tables, as an app gets them. */
const schemaIn = (format) => runScript('../../dist/cli/main.js', ['schema', format, '--dialect', 'postgres']);

export async function createTables(storage) {
  await storage.sql.query(schemaIn('sql'));
}

/** Gives the folder of a new client. It lies in node_modules, where it finds Prisma's runtime. */
export async function generatePrismaClient() {
  const folder = await mkdtemp(pathOf('../node_modules/.prisma-bench-'));
  atEnd(() => rm(folder, { recursive: true }));
  const users = await readFile(pathOf('../apps/layers/users.prisma'), 'utf8');
  await writeFile(join(folder, 'schema.prisma'), `${users}\n${schemaIn('prisma')}`);
  // Without a schema engine, Prisma would download one. `generate` never runs it.
  const env = { ...process.env, CHECKPOINT_DISABLE: '1', PRISMA_SCHEMA_ENGINE_BINARY: '/bin/false' };
  runScript('../node_modules/prisma/build/index.js', ['generate', '--schema', 'schema.prisma'], {
    cwd: folder,
    env,
  });
  return join(folder, 'client');
}

export async function connectMongo() {
  const { MongoClient } = fromRoot('mongoose').mongo;
  const client = await MongoClient.connect(MONGO_URL, { serverSelectionTimeoutMS: 5000 }).catch(
    unreachable('MongoDB', 'TEST_MONGO_URL'),
  );
  atEnd(() => client.close());
  return client;
}

/** Copies the storage's users into a new MongoDB database. Gives the settings that lead to it. */
export async function copyToMongo({ name, sql }) {
  const { ObjectId } = fromRoot('mongoose').mongo;
  const database = (await connectMongo()).db(name);
  atEnd(() => database.dropDatabase());
  const { rows } = await sql.query(
    'SELECT id, email, name, password, "emailVerified", image, "createdAt", "updatedAt" FROM users ORDER BY id',
  );
  const documents = rows.map(({ id, ...user }) => ({
    // Its digits spell the number, so `GET /me` gives the same JSON as on SQL.
    _id: new ObjectId(String(id).padStart(24, '0')),
    ...user,
  }));
  await database.collection('users').insertMany(documents);
  return { mongoUrl: MONGO_URL, mongoDatabase: name };
}

import { readFileSync } from 'node:fs';
import { scoped } from '../harness/clean-up.mjs';
import { LAYER_CONTENDERS, LAYERS } from '../harness/contenders.mjs';
import { connectMongo, copyToMongo, createTables, generatePrismaClient } from '../harness/layers.mjs';
import { ratioTarget } from '../harness/report.mjs';
import { openBrowsers } from '../harness/requests.mjs';
import { ratios } from '../harness/rounds.mjs';
import { assertSingleCopies, startServer } from '../harness/server.mjs';
import { createStorage } from '../harness/storage.mjs';
import { CLIENTS, race } from './throughput.mjs';

const LEAST = 2;

const versionOf = (folder) =>
  JSON.parse(readFileSync(new URL(`${folder}/package.json`, import.meta.url), 'utf8')).version;

/** Each gives the versions, and a function that readies a contender's storage and gives its further settings. */
export const SET_UPS = {
  async prisma() {
    const prismaClient = await generatePrismaClient();
    return {
      versions: `Prisma ${versionOf('../node_modules/@prisma/client')}`,
      async prepare(storage) {
        await createTables(storage);
        await storage.sql.query(
          'CREATE TABLE "Session" (id TEXT PRIMARY KEY, sid TEXT NOT NULL UNIQUE, data TEXT NOT NULL, "expiresAt" TIMESTAMP(3) NOT NULL)',
        );
        return { prismaClient };
      },
    };
  },
  drizzle: () => ({
    versions: `Drizzle ${versionOf('../../node_modules/drizzle-orm')}`,
    prepare: createTables,
  }),
  async mongoose() {
    const { version } = await (await connectMongo()).db('admin').command({ buildInfo: 1 });
    return {
      versions: `Mongoose ${versionOf('../../node_modules/mongoose')} on MongoDB ${version}`,
      prepare: copyToMongo,
    };
  },
};

/** So that a long run does not fail halfway. */
export async function assertMongo({ sections, layers }) {
  if (sections.includes('layers') && layers.includes('mongoose')) await scoped(connectMongo);
}

/** Gatehouse against Passport, both on the same library. */
export async function layers(_, options) {
  for (const layer of options.layers) await scoped(() => compareOn(layer, options));
}

async function compareOn(layer, options) {
  const { versions, prepare } = await SET_UPS[layer]();
  const names = ['passport', 'default', 'redis', 'passport-alone']
    .map((kind) => `${layer}-${kind}`)
    .filter((name) => name in LAYER_CONTENDERS);
  const servers = [];
  for (const name of [...names, 'none']) {
    // A database each: the default store has no prefix by which two apps could keep their records apart.
    const storage = await createStorage();
    const settings = name === 'none' ? {} : await prepare(storage);
    servers.push(await openBrowsers(await startServer(name, { ...storage, settings })));
  }
  const rows = await race(`${versions}, ${CLIENTS} clients`, servers, { clients: CLIENTS }, options);
  const [passport, onDefault, onRedis, alone] = rows.slice(0, -1);
  const pairs = [[onDefault, passport], [onRedis, passport], ...(alone ? [[onDefault, alone]] : [])];
  for (const [ours, theirs] of pairs)
    ratioTarget(
      `${LAYERS[layer]}, ${CLIENTS} clients: ${ours.label} ÷ ${theirs.label}`,
      LEAST,
      ratios(ours.rates, theirs.rates),
    );
  for (const server of servers) await assertSingleCopies(server);
}

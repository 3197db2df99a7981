import { readFileSync } from 'node:fs';
import { scoped } from '../harness/clean-up.mjs';
import { LAYERS } from '../harness/contenders.mjs';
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
      prepare: (storage) => createTables(storage).then(() => ({ prismaClient })),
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
  const servers = [];
  for (const kind of ['passport', 'default', 'redis']) {
    // A database each: the default store has no prefix by which two apps could keep their records apart.
    const storage = await createStorage();
    const settings = await prepare(storage);
    servers.push(await openBrowsers(await startServer(`${layer}-${kind}`, { ...storage, settings })));
  }
  const [theirs, ...ours] = await race(
    `${versions}, ${CLIENTS} clients`,
    servers,
    { clients: CLIENTS },
    options,
  );
  for (const { label, rates } of ours)
    ratioTarget(
      `${LAYERS[layer]}, ${CLIENTS} clients: ${label} ÷ ${theirs.label}`,
      LEAST,
      ratios(rates, theirs.rates),
    );
  for (const server of servers) await assertSingleCopies(server);
}

import { execFile } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, mkdtempSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { prismaDriver } from '../../src/adapters/prisma/prisma.driver.js';
import { printSchema } from '../../src/cli/print-schema.js';
import { prismaProvider, prismaStore } from '../../src/prisma/index.js';
import { DB } from '../support/environment.js';
import { cleanUp } from '../support/lifecycle.js';
import type { Layer, Site } from './layer.js';
import {
  auditStoreOn,
  dialect,
  emptyPlace,
  folderOf,
  inDialect,
  interceptable,
  OUR_TABLES,
  providing,
  requireIn,
  usersTable,
  type Place,
} from './sql-site.js';

export const VERSION = process.env.TEST_PRISMA ?? '7';
const load = requireIn(`prisma-${VERSION}`);
export const OUR_MODELS = printSchema('prisma', { dialect });

export const USER_MODEL = `model User {
  id            Int       @id @default(autoincrement())
  email         String
  tenant        String    @default("main")
  userCode      String?   @map("user_code")
  name          String    @default("")
  role          Int       @default(1)
  active        Boolean   @default(true)
  password      String?
  rememberToken String?   @map("remember_token")
  apiToken      String?   @map("api_token")
  verifiedAt    DateTime? @map("verified_at")
  deletedAt     DateTime? @map("deleted_at")
  updatedAt     DateTime  @updatedAt @map("updated_at")

  @@unique([tenant, email])
  @@unique([tenant, userCode])
  @@map("users")
}`;

export function dataSource(version = VERSION, more = '') {
  const provider = dialect === 'postgres' ? 'postgresql' : dialect;
  const url = dialect === 'sqlite' ? 'file:unused' : `${provider}://127.0.0.1/unused`;
  return `datasource db {\n  provider = "${provider}"\n${version === '6' ? `  url = "${url}"\n` : ''}${more}\n}\n`;
}

/** Its command line asks its makers' servers for news and engines, unless told not to. */
export function prisma(version: string, cwd: string, ...words: string[]) {
  const env = { ...process.env, CHECKPOINT_DISABLE: '1', PRISMA_SCHEMA_ENGINE_BINARY: '/bin/false' };
  const main = join(folderOf(`prisma-${version}`), 'node_modules/prisma/build/index.js');
  return promisify(execFile)(process.execPath, [main, ...words], { cwd, env });
}

/** Generates a client once for each schema, and gives its folder. */
export async function generated(models: string, settings = '') {
  const engine = VERSION === '6' ? '  engineType = "client"\n' : '';
  const schema = `generator client {\n  provider = "prisma-client-js"\n  output = "client"\n${engine}}\n${dataSource(VERSION, settings)}${models}`;
  // In node_modules, so that a new install throws them away.
  const all = join(folderOf(`prisma-${VERSION}`), 'node_modules/.generated');
  const folder = join(all, createHash('sha256').update(schema).digest('hex').slice(0, 12));
  if (!existsSync(folder)) {
    mkdirSync(all, { recursive: true });
    const draft = mkdtempSync(`${folder}-`);
    writeFileSync(join(draft, 'schema.prisma'), schema);
    await prisma(VERSION, draft, 'generate');
    // Another worker may have been quicker.
    if (existsSync(folder)) rmSync(draft, { recursive: true });
    else renameSync(draft, folder);
  }
  return join(folder, 'client');
}

function adapterFor({ url, schema }: Place, pool: object) {
  if (dialect === 'postgres')
    return new (load('@prisma/adapter-pg').PrismaPg)({ connectionString: url, ...pool }, { schema });
  if (dialect === 'sqlite') {
    const { PrismaLibSql, PrismaLibSQL } = load('@prisma/adapter-libsql');
    return new (PrismaLibSql ?? PrismaLibSQL)({ url });
  }
  const { hostname: host, port, username: user, password, pathname } = new URL(url);
  const config = { host, port: Number(port), user, password, database: pathname.slice(1), minimumIdle: 1 };
  return new (load('@prisma/adapter-mariadb').PrismaMariaDb)({
    ...config,
    allowPublicKeyRetrieval: true,
    ...pool,
  });
}

interface ClientOptions {
  models?: string;
  tables?: string[];
  /** More lines for the schema's `datasource`. */
  settings?: string;
  pool?: object;
  /** For the constructor. */
  options?: object;
  place?: Place;
}

/** A client on a new database. On PostgreSQL its search path does not lead to the tables, as in any app that names a schema. */
export async function openClient({
  models = USER_MODEL + OUR_MODELS,
  tables = [...usersTable('key', 'DATETIME'), ...OUR_TABLES],
  settings,
  pool = {},
  options,
  place,
}: ClientOptions = {}) {
  place ??= await emptyPlace();
  const { PrismaClient } = load(await generated(models, settings));
  const transactionOptions = { maxWait: 60_000, timeout: 60_000 };
  const client = new PrismaClient({ adapter: adapterFor(place, pool), transactionOptions, ...options });
  cleanUp(() => client.$disconnect());
  const { schema } = place;
  await client.$transaction(async (transaction: any) => {
    if (schema) await transaction.$executeRawUnsafe(`SET LOCAL search_path = ${schema}`);
    for (const statement of tables) await transaction.$executeRawUnsafe(statement);
  });
  return client;
}

/** For the specs that all SQL layers share. */
export async function openSql(tables?: string[], place?: Place) {
  const client = await openClient({ tables: tables && [...usersTable('key', 'DATETIME'), ...tables], place });
  return { site: siteOn(client), driver: prismaDriver(client, 'test'), tool: 'prisma' };
}

export class PrismaService {}

const clients = new WeakMap<Site, unknown>();

export function siteOn(client: any): Site {
  const site: Site = {
    imports: providing(PrismaService, client),
    provider: (more) => prismaProvider({ client: PrismaService, model: 'user', ...more }),
    providerByValue: (more) => prismaProvider({ client, model: 'user', ...more }),
    providerPerTenant: (siteOf) =>
      prismaProvider({ client: (tenant) => clients.get(siteOf(tenant)!) as object, model: 'user' }),
    storeOption: () => prismaStore({ client }),
    openStore: async () => prismaStore({ client }).open(),
    openAuditStore: async () => auditStoreOn(prismaDriver(client, 'test'), await site.openStore()),
    insert: (data, on = client) => on.user.create({ data }),
    update: (id, data, on = client) => on.user.update({ where: { id }, data }),
    remove: (id, on = client) => on.user.delete({ where: { id } }),
    all: () => client.user.findMany(),
    sql: (statement) =>
      client.$transaction(async (transaction: any) => {
        const schema = client._engineConfig.adapter.options?.schema;
        if (schema) await transaction.$executeRawUnsafe(`SET LOCAL search_path = ${schema}`);
        await transaction.$executeRawUnsafe(inDialect(statement));
      }),
    transaction: (work) => client.$transaction(work),
  };
  clients.set(site, client);
  return site;
}

export const layer: Layer = {
  name: `Prisma ${VERSION} on ${DB}`,
  async open() {
    if (dialect !== 'postgres') return siteOn(await openClient());
    const { Client, intercept } = interceptable();
    return Object.assign(siteOn(await openClient({ pool: { Client } })), { intercept });
  },
};

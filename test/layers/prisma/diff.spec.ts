// Prisma's native schema engine is a download from its makers. Prisma 6 can use the one in WebAssembly that it ships,
// which lacks MySQL.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { printSchema } from '../../../src/cli/print-schema.js';
import { prismaStore } from '../../../src/prisma/index.js';
import { storeContract } from '../../../src/testing/index.js';
import { expectSoundTables, USER_IDS } from '../../support/organization-tables.js';
import { dataSource, openClient, OUR_MODELS, prisma, VERSION } from '../prisma.layer.js';
import { dialect, folderOf, MADE_BY, temporaryFolder, wholeDatabase, type Place } from '../sql-site.js';

const ADAPTERS: Record<string, (url: string) => string> = {
  // The adapter cannot read the types `"char"` and `name`, which the engine asks the catalogue for.
  postgres: (url: string) => `
    import pg from 'pg';
    import { PrismaPg } from '@prisma/adapter-pg';
    class Client extends pg.Client {
      query(config, values, done) {
        const mend = (result) => {
          for (const field of result?.fields ?? []) field.dataTypeID = { 18: 25, 19: 25, 1002: 1009, 1003: 1009 }[field.dataTypeID] ?? field.dataTypeID;
          return result;
        };
        return done ? super.query(config, values, (error, result) => done(error, mend(result))) : super.query(config, values).then(mend);
      }
    }
    const adapter = new PrismaPg({ connectionString: '${url}', Client });`,
  sqlite: (url: string) => `
    import { PrismaLibSQL } from '@prisma/adapter-libsql';
    const adapter = new PrismaLibSQL({ url: '${url}' });`,
};

/** Gives what it prints. */
async function push({ url }: Place, models = OUR_MODELS) {
  const cwd = temporaryFolder(folderOf('prisma-6'));
  writeFileSync(join(cwd, 'schema.prisma'), dataSource('6') + models);
  const config = `export default { experimental: { adapter: true }, engine: 'js', schema: 'schema.prisma', adapter: async () => adapter };`;
  writeFileSync(join(cwd, 'prisma.config.mjs'), `${ADAPTERS[dialect]!(url)}\n${config}`);
  const running = prisma('6', cwd, 'db', 'push', '--skip-generate');
  // The engine may leave a timer of a minute behind, which keeps the process alive after its verdict.
  let printed = '';
  running.child.stdout!.on('data', (text) => {
    printed += text;
    if (printed.includes(CHANGED) || printed.includes(UNCHANGED)) running.child.kill('SIGKILL');
  });
  return (await running.catch((error) => (error.killed ? error : Promise.reject(error)))).stdout;
}

const [UNCHANGED, CHANGED] = ['is already in sync', 'is now in sync'];

/** Beside an app's model, which has the line that the comment asks for. */
function withOrganizations(userId: string, tenantColumn?: string) {
  const type = {
    integer: 'Int',
    bigint: 'BigInt',
    uuid: { postgres: 'String @db.Uuid', mysql: 'String @db.Char(36)', sqlite: 'String' }[dialect],
    text: 'String',
    'unsigned-integer': 'Int @db.UnsignedInt',
    'unsigned-bigint': 'BigInt @db.UnsignedBigInt',
  }[userId];
  const printed = printSchema('prisma', { dialect, organizations: true, userId, tenantColumn });
  const [, line] = /Add this line to your model User:\n\/\/(.*)/.exec(printed)!;
  return `model User {\n  id ${type} @id\n${line}\n  @@map("users")\n}${printed}`;
}

describe('the models of organisations', () => {
  it.each(USER_IDS)('are valid with a tenant, for users whose id is %s', async (userId) => {
    const cwd = temporaryFolder(folderOf(`prisma-${VERSION}`));
    writeFileSync(join(cwd, 'schema.prisma'), dataSource() + withOrganizations(userId, 'tenant_id'));
    expect((await prisma(VERSION, cwd, 'validate')).stdout).toContain('is valid');
  });
});

describe.runIf(VERSION === '6' && dialect !== 'mysql')(
  'prisma db push, with our models in the schema',
  () => {
    it.each(Object.entries(MADE_BY))(
      'finds nothing to change in the tables that %s made',
      async (_, tables) => {
        const place = await wholeDatabase();
        await openClient({ place, tables });
        expect(await push(place)).toContain(UNCHANGED);
      },
    );

    it('makes tables that keep our contract, and then finds nothing to change', async () => {
      const place = await wholeDatabase();
      expect(await push(place)).toContain(CHANGED);
      const store = prismaStore({ client: await openClient({ place, tables: [] }) }).open();
      const tests: (() => Promise<void>)[] = [];
      storeContract(
        (_, run) => tests.push(run),
        () => store,
      );
      for (const run of tests) await run();
      expect(await push(place)).toContain(UNCHANGED);
    });

    it.each(USER_IDS)(
      'makes sound tables of organisations for users whose id is %s, and then finds nothing to change',
      async (userId, _, id) => {
        const [place, models] = [await wholeDatabase(), withOrganizations(userId)];
        expect(await push(place, models)).toContain(CHANGED);
        const client = await openClient({ place, tables: [`INSERT INTO users VALUES (${id})`] });
        await expectSoundTables(async (statement) => client.$queryRawUnsafe(statement), 'users', id);
        expect(await push(place, models)).toContain(UNCHANGED);
      },
    );

    it('would drop a table that the schema lacked', async () => {
      const place = await wholeDatabase();
      const client = await openClient({ place, tables: MADE_BY['our SQL'] });
      expect(await push(place, OUR_MODELS.replace(/model AuthCounters \{[^}]*\}/, ''))).toContain(CHANGED);
      await expect(client.authCounters.count()).rejects.toThrow(/auth_counters/);
    });
  },
);

import { inspect } from 'node:util';
import { relations } from 'drizzle-orm';
import pg from 'pg';
import { describe, expect, it } from 'vitest';
import { drizzleProvider } from '../../../src/drizzle/index.js';
import { getUserProviderToken, sessionGuard } from '../../../src/index.js';
import { MARIADB_URL, POSTGRES_URL } from '../../support/environment.js';
import { cleanUp, logs } from '../../support/lifecycle.js';
import { core, integer, openDb, ourTables, siteOn, table, text, users } from '../drizzle.layer.js';
import { dialect, emptyPlace, OUR_TABLES } from '../sql-site.js';
import { addUser, HASH, startOn, who } from '../support.js';

class Address {
  constructor(readonly value: string) {}
}

const address = core.customType({
  dataType: () => 'varchar(191)',
  toDriver: ({ value }: Address) => value,
  fromDriver: (value: string) => new Address(value),
});

const members = table('members', {
  key: (dialect === 'sqlite'
    ? core.integer('member_id')
    : core.bigint('member_id', { mode: 'number' })
  ).primaryKey(),
  email: address('mail'),
  hash: text(),
  otpSecret: text(),
  settings: core.json ? core.json() : core.text({ mode: 'json' }),
  bossKey: integer(),
});
const bosses = relations(members, ({ one }: any) => ({
  boss: one(members, { fields: [members.bossKey], references: [members.key] }),
}));

const MEMBERS = `CREATE TABLE members (member_id BIGINT PRIMARY KEY, mail VARCHAR(191), hash VARCHAR(191), otp_secret VARCHAR(191),
  settings ${dialect === 'sqlite' ? 'TEXT' : 'JSON'}, boss_key INTEGER)`;
const HUGE = '9007199254740993';
const guards = { web: sessionGuard({ provider: 'users' }) };

async function openMembers(...more: string[]) {
  const db = await openDb({
    tables: [MEMBERS, ...OUR_TABLES, ...more],
    schema: { members, bosses, ...ourTables() },
  });
  await db.insert(members).values([
    { key: 1, email: new Address('boss@example.test'), hash: HASH, otpSecret: 'an-otp-secret' },
    { key: 2, email: new Address('ann@example.test'), hash: HASH, bossKey: 1, settings: { dark: [true] } },
  ]);
  async function provide(options = {}) {
    const provider = drizzleProvider({ db, table: members, columns: { password: 'hash' }, ...options });
    return (await startOn(siteOn(db), { guards, providers: { users: provider } })).nest.get(
      getUserProviderToken('users'),
    );
  }
  return { db, provide };
}

describe("Drizzle's users", () => {
  it('are what a select gives, less the hash, and are found by the text of a custom type', async () => {
    const { db, provide } = await openMembers();
    const provider = await provide({ columns: { password: 'hash', keep: ['otpSecret'] } });
    const { hash, ...own } = (await db.select().from(members).orderBy(members.key))[1];
    const found = [
      await provider.retrieveById(2),
      await provider.retrieveByCredentials({ email: ' Ann@example.test' }),
    ];
    expect([found, provider.getPasswordHash(found[0])]).toStrictEqual([[own, own], hash]);
  });

  it('keep an id that is too big for a number, and are not taken for their neighbour', async () => {
    const { provide } = await openMembers(
      `INSERT INTO members (member_id, mail) VALUES (${HUGE}, 'huge@example.test'), (9007199254740992, 'other@example.test')`,
    );
    const provider = await provide();
    const { key } = await provider.retrieveByCredentials({ email: 'huge@example.test' });
    expect([String(key), (await provider.retrieveById(key)).email.value]).toEqual([
      HUGE,
      'huge@example.test',
    ]);
  });

  // Drizzle's relational SQL for MySQL does not run on MariaDB, and its sql.js driver maps no relations.
  it.skipIf(process.env.TEST_DB === 'mariadb' || process.env.TEST_CLIENT === 'sql-js')(
    'come with their relations, in which no user shows a secret',
    async () => {
      const { provide } = await openMembers();
      for (const boss of [true, { columns: { email: true, hash: true } }, { columns: { settings: false } }]) {
        const user = await (await provide({ with: { boss } })).retrieveById(2);
        expect([user.email, user.boss.email]).toEqual([
          new Address('ann@example.test'),
          new Address('boss@example.test'),
        ]);
        expect(inspect(user, { depth: 9 })).not.toMatch(/\$2b\$|an-otp-secret/);
      }
      await expect(provide({ with: { bos: true } })).rejects.toThrow(
        'names "bos", which is no relation of members',
      );
    },
  );

  it.runIf(dialect === 'postgres')(
    'come from their own table, not from its namesake in another schema',
    async () => {
      const { schema } = await emptyPlace();
      const site = siteOn(
        await openDb({
          schema: { namesake: core.pgSchema(schema).table('users', { id: integer() }), users },
        }),
      );
      const ann = await addUser(site);
      expect(await who(await (await startOn(site)).login(ann.credentials))).toBe(ann.email);
    },
  );

  it('come from the primary where there are replicas', async () => {
    const [primary, replica] = [await openDb(), await openDb()];
    const [site, ann] = [siteOn(core.withReplicas(primary, [replica])), await addUser(siteOn(primary))];
    expect(await who(await (await startOn(site)).login(ann.credentials))).toBe(ann.email);
  });
});

it.runIf(dialect === 'postgres' && !process.env.TEST_CLIENT)(
  "gives a connection back to pg's pool when it breaks at BEGIN",
  async () => {
    let breaks = 0;
    class Client extends pg.Client {
      override query(...args: any[]): any {
        if (args[0].text === 'begin' && breaks-- > 0) (this as any).connection.stream.destroy();
        return (super.query as any)(...args);
      }
    }
    const store = await siteOn(await openDb({ pool: { Client, max: 2 } })).openStore();
    await store.start!();
    breaks = 3;
    for (let count = 0; count < 3; count++)
      await expect(store.increment('key', 60_000)).rejects.toMatchObject({ status: 503 });
    expect((await store.increment('key', 60_000)).count).toBe(1);
  },
);

describe('start-up on Drizzle', () => {
  it("warns where the tables are there and the database's schema lacks them", async () => {
    await startOn(siteOn(await openDb({ schema: { users } })));
    expect(logs.lines.join()).toMatch(
      /lacks auth_records, auth_counters, auth_versions, so your next migration would drop.*schema drizzle/,
    );
  });

  it('names a wrong table and a wrong database', async () => {
    const site = siteOn(await openDb());
    const start = (options: object) => startOn(site, { providers: { users: site.provider(options) } });
    await expect(start({ table: 'users' })).rejects.toThrow(
      '"providers.users.table" must be a table of your Drizzle schema',
    );
    await expect(start({ db: {} })).rejects.toThrow('"providers.users.db" must be what drizzle() gives');
  });

  it.skipIf(dialect === 'sqlite')(
    "refuses a single connection, on which the app's rollback could undo a logout",
    async () => {
      const client: any =
        dialect === 'mysql'
          ? await (await import('mysql2/promise')).createConnection(MARIADB_URL)
          : new pg.Client(POSTGRES_URL);
      cleanUp(() => client.end());
      const { drizzle }: any = await (dialect === 'mysql'
        ? import('drizzle-orm/mysql2')
        : import('drizzle-orm/node-postgres'));
      await expect(startOn(siteOn(drizzle(client)))).rejects.toThrow('is on a single connection');
    },
  );
});

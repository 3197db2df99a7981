import { AsyncLocalStorage } from 'node:async_hooks';
import { randomUUID } from 'node:crypto';
import { inspect } from 'node:util';
import { describe, expect, it, vi } from 'vitest';
import { prismaDriver } from '../../../src/adapters/prisma/prisma.driver.js';
import { Database } from '../../../src/sql/database.js';
import { getUserProviderToken, sessionGuard } from '../../../src/index.js';
import { prismaProvider } from '../../../src/prisma/index.js';
import { logs } from '../../support/lifecycle.js';
import { openClient, OUR_MODELS, siteOn, USER_MODEL } from '../prisma.layer.js';
import { dialect, emptyPlace, OUR_TABLES } from '../sql-site.js';
import { addUser, HASH, PASSWORD, startOn, who } from '../support.js';

const onPostgres = (text: string) => (dialect === 'postgres' ? text : '');

const MEMBER_MODEL = `enum Level {
  STAFF @map("staff") // A comment with a } and @map("wrong")
  GUEST @map("guest")
}
model Member {
  key       String    @id ${onPostgres('@db.Uuid')}
  email     String    @unique
  hash      String    @map("password_hash")
  otpSecret String?   @map("otp_secret")
  level     Level     @default(GUEST)
  big       BigInt?
  bytes     Bytes?
  born      DateTime?
  bossKey   String?   @map("boss_key") ${onPostgres('@db.Uuid')}
  boss      Member?   @relation("boss", fields: [bossKey], references: [key])
  reports   Member[]  @relation("boss")
}`;

const [ID, LEVEL, BYTES, DATE] = {
  postgres: ['UUID', '"Level"', 'BYTEA', 'TIMESTAMP(3)'],
  mysql: ['VARCHAR(191)', "ENUM('staff', 'guest')", 'LONGBLOB', 'DATETIME(3)'],
  sqlite: ['TEXT', 'TEXT', 'BLOB', 'DATETIME'],
}[dialect];
const MEMBER_TABLE = [
  onPostgres(`CREATE TYPE "Level" AS ENUM ('staff', 'guest')`),
  `CREATE TABLE "Member" ("key" ${ID} PRIMARY KEY, email VARCHAR(191) NOT NULL, password_hash VARCHAR(191) NOT NULL, otp_secret TEXT,
    level ${LEVEL} NOT NULL DEFAULT 'guest', big BIGINT, bytes ${BYTES}, born ${DATE}, boss_key ${ID})`,
  `CREATE UNIQUE INDEX "Member_email_key" ON "Member" (email)`,
]
  .filter(Boolean)
  .map((text) => (dialect === 'mysql' ? text.replaceAll('"', '`') : text));

const BORN = new Date('1990-02-03T04:05:06.789Z');
const guards = { web: sessionGuard({ provider: 'users' }) };

async function openMembers(options = {}) {
  const client = await openClient({
    models: MEMBER_MODEL + OUR_MODELS,
    tables: [...MEMBER_TABLE, ...OUR_TABLES],
    options,
  });
  const add = (email: string, more = {}) =>
    client.member.create({ data: { key: randomUUID(), email, hash: HASH, ...more } });
  const boss = await add('boss@example.test', { level: 'STAFF', otpSecret: 'an-otp-secret' });
  const ann = await add('ann@example.test', {
    bossKey: boss.key,
    big: 2n ** 40n,
    bytes: Uint8Array.of(1, 2),
    born: BORN,
  });
  async function provide(more = {}, on = client) {
    const users = prismaProvider({ client: on, model: 'member', columns: { password: 'hash' }, ...more });
    const app = await startOn(siteOn(client), { guards, providers: { users } });
    return app.nest.get(getUserProviderToken('users'));
  }
  return { client, boss, ann, provide };
}

describe("Prisma's users", () => {
  it('are what findUnique gives, less the hash, also for a second caller of one query', async () => {
    const { client, ann, provide } = await openMembers();
    const provider = await provide({ columns: { password: 'hash', keep: ['otpSecret'] } });
    const own = await client.member.findUnique({ where: { key: ann.key }, omit: { hash: true } });
    const [first, second] = await Promise.all([
      provider.retrieveById(ann.key),
      provider.retrieveById(ann.key),
    ]);
    expect([first, second, await provider.retrieveByCredentials({ born: BORN })]).toStrictEqual([
      own,
      own,
      own,
    ]);
    expect([first.bytes === second.bytes, first.born === second.born]).toEqual([false, false]);
    expect(await provider.retrieveById('not-a-uuid')).toBe(null);
  });

  it("are scoped, found and changed by an enum's names in the schema", async () => {
    const { client, boss, ann, provide } = await openMembers();
    const provider = await provide({ scope: { level: 'STAFF' } });
    expect([(await provider.retrieveById(boss.key)).level, await provider.retrieveById(ann.key)]).toEqual([
      'STAFF',
      null,
    ]);
    await provider.updateColumn(ann, 'level', 'STAFF');
    expect((await client.member.findUnique({ where: { key: ann.key } })).level).toBe('STAFF');
    expect((await provider.retrieveByCredentials({ level: 'STAFF', email: ann.email })).key).toBe(ann.key);
  });

  it('come with their relations, in which no user shows a secret', async () => {
    const { ann, provide } = await openMembers();
    const reports = { select: { email: true, hash: true, boss: true } };
    const provider = await provide({ include: { boss: { include: { reports } }, _count: true } });
    const user = await provider.retrieveById(ann.key);
    expect([user.boss.reports[0].boss.email, user._count]).toEqual(['boss@example.test', { reports: 0 }]);
    expect(inspect(user, { depth: 9 })).not.toMatch(/\$2b\$|an-otp-secret/);
    await expect(provide({ include: { bos: true } })).rejects.toThrow(
      'names "bos", which is no relation of Member',
    );
  });

  it('log in although the client omits the hash everywhere', async () => {
    const { ann, provide } = await openMembers({ omit: { member: { hash: true, big: true } } });
    const provider = await provide();
    const user = await provider.retrieveById(ann.key);
    expect([await provider.validateCredentials(user, { password: PASSWORD }), 'big' in user]).toEqual([
      true,
      false,
    ]);
  });

  it("have an extension's computed fields, and no secret in their JSON", async () => {
    const { client, boss, provide } = await openMembers();
    const hasPassword = { needs: { hash: true }, compute: ({ hash }: any) => hash !== '' };
    const provider = await provide({}, client.$extends({ result: { member: { hasPassword } } }));
    const users = await Promise.all([provider.retrieveById(boss.key), provider.retrieveById(boss.key)]);
    expect(users.map((user) => [user.hasPassword, user.hash, user.otpSecret])).toEqual(
      [0, 1].map(() => [true, undefined, 'an-otp-secret']),
    );
    expect(users[0]).not.toBe(users[1]);
    expect(JSON.stringify(users)).not.toMatch(/\$2b\$|an-otp-secret/);
  });

  it("pass through a query extension, in each caller's own context", async () => {
    const { client, boss, provide } = await openMembers();
    const level = new AsyncLocalStorage<string>();
    const findMany = ({ args, query }: any) =>
      query({ ...args, where: { ...args.where, level: level.getStore() } });
    const provider = await provide({}, client.$extends({ query: { member: { findMany } } }));
    const found = await Promise.all(
      ['STAFF', 'GUEST', 'STAFF'].map((one) => level.run(one, () => provider.retrieveById(boss.key))),
    );
    expect(found.map((user) => user?.email)).toEqual([boss.email, undefined, boss.email]);
  });

  it("give the field of a duplicate key, also in the form of Prisma's Rust engine", async () => {
    const { client, ann, provide } = await openMembers();
    const provider = await provide();
    const real = await client.member
      .create({ data: { key: randomUUID(), email: ann.email, hash: '' } })
      .catch((error: unknown) => error);
    const others = [['email'], 'Member_email_key'].map((target) => ({ code: 'P2002', meta: { target } }));
    expect([real, ...others].map((error) => provider.duplicateField(error))).toEqual([
      'email',
      'email',
      'email',
    ]);
  });

  // The Rust engine is a download from Prisma's makers, so this stands in for its way of sending text.
  it.runIf(dialect === 'postgres')('are found and changed where text is sent as the type text', async () => {
    const { client, ann, provide } = await openMembers();
    const send = client._originalClient.constructor.prototype;
    const typed = (text: string, values: unknown[]) =>
      text.replace(/\$(\d+)/g, (mark, n) => {
        const value = values[n - 1];
        return typeof value === 'string'
          ? `${mark}::text`
          : Array.isArray(value) && typeof value[0] === 'string'
            ? `${mark}::text[]`
            : mark;
      });
    for (const name of ['$queryRawUnsafe', '$executeRawUnsafe']) {
      const original = send[name];
      vi.spyOn(send, name).mockImplementation(function (this: unknown, text: any, ...values: unknown[]) {
        return original.call(this, typed(text, values), ...values);
      });
    }
    const provider = await provide({ scope: { level: ['STAFF', 'GUEST'] } });
    await provider.updateColumn(ann, 'level', 'STAFF');
    await provider.updateColumn(ann, 'born', '2001-02-03');
    const [user] = await provider.retrieveByIds([ann.key, randomUUID()]);
    expect([user.level, (await provider.retrieveByCredentials({ born: '2001-02-03' })).key]).toEqual([
      'STAFF',
      ann.key,
    ]);
    await expect(client.$queryRawUnsafe('SELECT gen_random_uuid() = $1', ann.key)).rejects.toThrow(
      'uuid = text',
    );
  });
});

describe('a Prisma client', () => {
  it('that is extended for each tenant finds the users of that one', async () => {
    const client = await openClient();
    const site = siteOn(client);
    const only = (tenant: string) =>
      client.$extends({
        query: {
          user: { findMany: ({ args, query }: any) => query({ ...args, where: { ...args.where, tenant } }) },
        },
      });
    const clients = new Map(['acme', 'bolt'].map((tenant) => [tenant, only(tenant)]));
    const [ann, bob] = [await addUser(site, { tenant: 'acme' }), await addUser(site, { tenant: 'bolt' })];
    const users = prismaProvider({ client: (tenant) => clients.get(tenant), model: 'user' });
    const app = await startOn(site, {
      guards,
      providers: { users },
      store: site.storeOption(),
      tenant: (request) => request.header('x-tenant'),
    });
    const tries = [
      [ann, 'acme'],
      [ann, 'bolt'],
      [bob, 'bolt'],
    ] as const;
    const statuses = [];
    for (const [{ credentials }, tenant] of tries)
      statuses.push(await app.attempt(credentials, { 'x-tenant': tenant }));
    expect(statuses).toEqual([302, 401, 302]);
  });

  it('with replicas is read on its primary, and refused if that lacks an extension', async () => {
    const [client, replica] = [await openClient(), await openClient()];
    // As @prisma/extension-read-replicas does it.
    const routed = client.$extends({
      client: { $primary: () => client },
      query: { $allOperations: ({ args, operation }: any) => replica.user[operation](args) },
    });
    const ann = await addUser(siteOn(client));
    expect(await who(await (await startOn(siteOn(routed))).login(ann.credentials))).toBe(ann.email);
    const later = routed.$extends({ result: { user: { isBanned: { compute: () => true } } } });
    await expect(startOn(siteOn(later))).rejects.toThrow('has extensions after readReplicas()');
  });

  it.runIf(dialect === 'postgres')(
    'makes a write whose serializable commit would meet a conflict',
    async () => {
      const conflict = [
        'CREATE SEQUENCE tries',
        `CREATE FUNCTION conflict() RETURNS trigger SET search_path FROM CURRENT LANGUAGE plpgsql AS $$
        BEGIN IF nextval('tries') = 1 AND current_setting('transaction_isolation') = 'serializable'
          THEN RAISE EXCEPTION USING ERRCODE = '40001'; END IF; RETURN NULL; END $$`,
        'CREATE CONSTRAINT TRIGGER conflict AFTER INSERT ON auth_counters INITIALLY DEFERRED FOR EACH ROW EXECUTE FUNCTION conflict()',
      ];
      const store = await siteOn(
        await openClient({
          tables: [...OUR_TABLES, ...conflict],
          options: { transactionOptions: { isolationLevel: 'Serializable' } },
        }),
      ).openStore();
      expect((await store.increment('key', 60_000)).count).toBe(1);
    },
  );

  // With better-sqlite3's adapter, the app's plain statements run in whichever transaction is open.
  it.runIf(dialect === 'sqlite')('on SQLite is never rolled back by a write of ours that fails', async () => {
    const client = await openClient();
    const driver = prismaDriver(client, 'test');
    const { library } = driver;
    const send = library.send.bind(library);
    vi.spyOn(library, 'send').mockImplementation(async (on: any, statement) => {
      await on.user.create({ data: { email: 'meanwhile@example.test' } });
      return send(on, statement);
    });
    await expect(new Database(driver).runUnguarded('DELETE FROM missing')).rejects.toThrow('no such table');
    expect(await client.user.count()).toBe(1);
  });
});

describe('start-up on Prisma', () => {
  it('warns where the tables are there and the schema lacks their models', async () => {
    await startOn(siteOn(await openClient({ models: USER_MODEL })));
    expect(logs.lines.join()).toMatch(
      /lacks auth_records, auth_counters, auth_versions, so your next migration would drop.*schema prisma/,
    );
  });

  it.runIf(dialect === 'postgres')('finds each table by its @@schema', async () => {
    const place = await emptyPlace();
    const models = (USER_MODEL + OUR_MODELS).replaceAll('@@map(', `@@schema("${place.schema}")\n  @@map(`);
    await openClient({ place });
    const client = await openClient({
      models,
      settings: `schemas = ["${place.schema}"]`,
      tables: [],
      place: { url: place.url },
    });
    const site = siteOn(client);
    const [app, ann] = [await startOn(site, { audit: true }), await addUser(site)];
    expect([await who(await app.login(ann.credentials)), logs.lines]).toEqual([ann.email, []]);
  });

  it('names a wrong model, a wrong client and a Prisma that is too old', async () => {
    const client = await openClient();
    const start = (options: object) =>
      startOn(siteOn(client), {
        providers: { users: prismaProvider({ client, model: 'user', ...options }) },
      });
    await expect(start({ model: 'users' })).rejects.toThrow(
      '"providers.users.model" is no model of this client. Use one of: user,',
    );
    await expect(start({ client: { client } })).rejects.toThrow(
      '"providers.users.client" must be a Prisma client',
    );
    await expect(start({ client: { $queryRawUnsafe() {}, _clientVersion: '5.22.0' } })).rejects.toThrow(
      'is of Prisma 5.22.0',
    );
  });
});

import { beforeAll, describe, expect, it } from 'vitest';
import { UserRecords } from '../../src/index.js';
import { newPassword } from '../e2e/accounts/support.js';
import { DB } from '../support/environment.js';
import { logs } from '../support/lifecycle.js';
import {
  ADVICE,
  assertOnlyFinds,
  lookAlikesOf,
  refusalOf,
  tablesModule,
  type TablesOptions,
} from '../support/tables.js';
import type { Site } from './layer.js';
import {
  addOrganizationTables,
  addUser,
  layer,
  newAddress,
  rolledBack,
  startOn,
  type LayerAppOptions,
} from './support.js';

const UUID = /^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/;
const isSql = process.env.TEST_LAYER !== 'mongoose';

async function startTables(
  site: Site,
  auth: LayerAppOptions = {},
  ...options: Parameters<typeof tablesModule>
) {
  const { opened, module } = tablesModule(...options);
  const app = await startOn(site, { ...auth, module: { imports: [module] } });
  const { organizations, memberships, users } = opened;
  return {
    ...app,
    ...opened,
    site,
    /** An organisation with this many new members. */
    async found(count = 1, fields = {}, home = site) {
      const { id } = await organizations.insert({ name: 'Acme' });
      const userIds = [];
      while (userIds.length < count) userIds.push(users.id((await addUser(home, fields)).user));
      for (const userId of userIds) await memberships.insert({ organizationId: id, userId, role: 'member' });
      return { id, userIds, userId: userIds[0]! };
    },
    membersOf: (organizationId: unknown) =>
      memberships.list({ organizationId } as object, { by: 'userId', limit: 100 }),
  };
}

const start = async (options?: TablesOptions) =>
  startTables(await addOrganizationTables(await layer.open(), options));

describe(`a feature's tables on ${layer.name}`, () => {
  let app: Awaited<ReturnType<typeof start>>;
  beforeAll(async () => void (app = await start()));

  it('adds, finds, changes and deletes rows', async () => {
    const { organizations, memberships } = app;
    const name = `日本 😀 '"? $1 RETURNING`;
    const made = await organizations.insert({ name });
    expect(made).toEqual({ id: isSql ? expect.any(Number) : expect.stringMatching(/^[\da-f]{24}$/), name });
    expect(await organizations.get({ id: String(made.id) })).toEqual(made);

    const { id, userIds } = await app.found(2);
    const [key, other] = userIds.map((userId) => ({ organizationId: id, userId }));
    await memberships.update(key!, { role: 'owner' });
    expect(await app.membersOf(id)).toEqual([
      { ...key, role: 'owner' },
      { ...other, role: 'member' },
    ]);
    expect(await memberships.delete(key!)).toBe(true);
    expect(await Promise.all([memberships.get(key!), memberships.get(other!)])).toEqual([
      null,
      { ...other, role: 'member' },
    ]);
  });

  it('lists page by page, and by any of several values', async () => {
    const { id, userIds } = await app.found(5);
    const page = async (after?: string | number, where = {}) =>
      (await app.memberships.list({ organizationId: id, ...where }, { by: 'userId', after, limit: 2 })).map(
        ({ userId }) => userId,
      );
    expect(await page()).toEqual(userIds.slice(0, 2));
    expect(await page(String(userIds[1]))).toEqual(userIds.slice(2, 4));
    expect(await page(userIds[4])).toEqual([]);
    expect(await page('no id')).toEqual([]);
    expect(await page(undefined, { userId: [userIds[4], 'no id', userIds[2]] })).toEqual([
      userIds[2],
      userIds[4],
    ]);
    expect(await page(undefined, { role: [] })).toEqual([]);
    expect(await page(undefined, { role: 'MEMBER' })).toEqual([]);
  });

  it('finds and writes nothing for an id that only looks alike, and spoils no shared query', async () => {
    const { organizations, memberships, users } = app;
    const { id, userId } = await app.found();
    const row = { organizationId: id, userId, role: 'member' };
    const keys = [
      ...lookAlikesOf(id).map((organizationId) => ({ organizationId, userId })),
      ...lookAlikesOf(userId).map((one) => ({ organizationId: id, userId: one })),
    ];
    const found = await Promise.all(
      [...keys, { organizationId: id, userId }].map((key) => memberships.get(key)),
    );
    expect(found).toEqual([...keys.map(() => null), row]);
    for (const key of keys) {
      await memberships.update(key, { role: 'owner' });
      await memberships.delete(key);
    }
    for (const one of [...lookAlikesOf(id), [id]]) await organizations.delete({ id: one });
    expect(await app.membersOf(id)).toEqual([row]);
    const people = await users.findByIds([...lookAlikesOf(userId), userId, String(userId)]);
    expect(people.map((user) => user && users.id(user))).toEqual([
      ...lookAlikesOf(userId).map(() => null),
      userId,
      userId,
    ]);
  });

  it('throws for a missing condition, and touches no row', async () => {
    const { memberships } = app;
    const { id } = await app.found();
    for (const where of [{}, { organizationId: id, userId: undefined }, { organisation: id }]) {
      await expect(memberships.get(where)).rejects.toThrow(TypeError);
      await expect(memberships.list(where, { by: 'userId', limit: 1 })).rejects.toThrow(TypeError);
      await expect(memberships.update(where, { role: 'owner' })).rejects.toThrow(TypeError);
      await expect(memberships.delete(where)).rejects.toThrow(TypeError);
    }
    await expect(memberships.get({ organizationId: id })).rejects.toThrow('its whole key');
    expect(await app.membersOf(id)).toMatchObject([{ role: 'member' }]);
  });

  it('refuses a duplicate, and text that cannot be stored, on that field', async () => {
    const { id, userId } = await app.found();
    expect(await refusalOf(app.memberships.insert({ organizationId: id, userId, role: 'owner' }))).toEqual({
      userId: ['This is already taken.'],
    });
    expect(await refusalOf(app.organizations.update({ id }, { name: 'a\0b' }))).toEqual({
      name: ['This holds a character that we cannot store.'],
    });
  });

  it.each(isSql ? (['CASCADE', 'RESTRICT', 'NO ACTION', null] as const) : [null])(
    'deletes a parent with its children or not at all, where their foreign key is %s',
    async (onDelete) => {
      const own = await start({ onDelete });
      const [gone, kept, empty] = [await own.found(3), await own.found(2), await own.found(0)];
      await own.site.sql?.(
        'CREATE TABLE invoices (organization_id INTEGER, FOREIGN KEY (organization_id) REFERENCES organizations (id))',
      );
      await own.site.sql?.(`INSERT INTO invoices VALUES (${kept.id})`);
      if (isSql) expect(await own.organizations.delete({ id: kept.id })).toBe(false);
      for (const { id } of [gone, empty]) {
        expect(await own.organizations.delete({ id })).toBe(true);
        expect([await own.organizations.get({ id }), await own.membersOf(id)]).toEqual([null, []]);
      }
      expect(await own.organizations.get({ id: kept.id })).toMatchObject({ name: 'Acme' });
      expect(await own.membersOf(kept.id)).toHaveLength(2);
    },
  );

  it('finds a row by its own ids alone, among ids of any shape', async () => {
    const own = await start();
    const { id, userId } = await own.found();
    await assertOnlyFinds(own, { organizationId: id, userId, role: 'member' });
  });

  it('shares one query among the look-ups of a turn, and gives each caller a row of their own', async ({
    skip,
  }) => {
    if (!app.site.intercept) skip();
    const [one, other] = [await app.found(2), await app.found(2)];
    const keys = [one, other, one].flatMap(({ id, userIds }) =>
      userIds.map((userId) => ({ organizationId: id, userId })),
    );
    let queries = 0;
    app.site.intercept!(() => {
      queries++;
    });
    const rows = await Promise.all(keys.map((key) => app.memberships.get(key)));
    expect([rows, new Set(rows).size, queries]).toMatchObject([keys, 6, 1]);
    await app.users.findByIds([one.userId]);
    const forOne = queries - 1;
    await app.users.findByIds(keys.map(({ userId }) => userId));
    expect(queries).toBe(1 + 2 * forOne);
  });

  it('answers a full batch of look-ups', async () => {
    const { id, userId } = await app.found();
    const others = Array.from({ length: 600 }, (_, index) =>
      isSql ? 1e6 + index : String(index).padStart(24, '0'),
    );
    const rows = await Promise.all(
      [id, ...others].map((organizationId) => app.memberships.get({ organizationId, userId })),
    );
    expect(rows.filter(Boolean)).toEqual([{ organizationId: id, userId, role: 'member' }]);
  });

  it('finds no user who is deleted', async () => {
    const { userId } = await app.found(1, { deletedAt: new Date() });
    expect(await app.users.findByIds([userId])).toEqual([null]);
  });

  it('joins the transaction of auth.within(), as the users do', async ({ skip }) => {
    const own = await start();
    if (!own.site.transaction) skip();
    const { id, userId } = await own.found();
    const seen: unknown[] = [];
    own.nest.get(UserRecords).onForget(async () => {
      await own.memberships.delete({ userId });
      seen.push(await own.memberships.get({ organizationId: id, userId }));
    });
    const [user] = await own.users.findByIds([userId]);
    await rolledBack(own.site, (transaction) => own.auth.within(transaction).forgetUser(user));
    expect([seen, (await own.membersOf(id)).length]).toEqual([[null], 1]);
  });

  it.runIf(isSql && DB === 'sqljs')(
    "does not hang inside the app's own transaction on SQLite",
    async ({ skip }) => {
      const own = await startTables(await addOrganizationTables(await layer.open()), { timeout: '2s' });
      if (!own.site.transaction) skip();
      let outcome: unknown;
      await rolledBack(own.site, async (transaction) => {
        await own.site.insert({ email: newAddress(), updatedAt: new Date() }, transaction);
        outcome = await own.organizations.insert({ name: 'Inside' }).catch((error) => error.getStatus());
      });
      const rows = await own.organizations.list({ name: 'Inside' }, { by: 'id', limit: 5 });
      // Only TypeORM lets us see whose transaction it is.
      const made = { id: 1, name: 'Inside' };
      expect([outcome, rows]).toEqual(layer.name.startsWith('TypeORM') ? [made, [made]] : [503, []]);
    },
  );

  it.runIf(isSql)(
    "takes Prisma's tables: ids of its making, names in camel case, timestamps and an enum",
    async () => {
      const site = await layer.open();
      const role =
        { postgres: '"Role"', sqljs: `TEXT CHECK (role IN ('owner', 'member'))` }[DB as string] ??
        `ENUM('owner', 'member')`;
      const date = DB === 'postgres' ? 'TIMESTAMP(3)' : 'DATETIME';
      const stamps = `"createdAt" ${date} NOT NULL, "updatedAt" ${date} NOT NULL`;
      if (DB === 'postgres') await site.sql!(`CREATE TYPE "Role" AS ENUM ('owner', 'member')`);
      await site.sql!(
        `CREATE TABLE organizations (id ${DB === 'postgres' ? 'UUID' : 'VARCHAR(191)'} PRIMARY KEY, name TEXT NOT NULL, ${stamps})`,
      );
      await site.sql!(`CREATE TABLE memberships (id VARCHAR(191) PRIMARY KEY, "organizationId" ${DB === 'postgres' ? 'UUID' : 'VARCHAR(191)'} NOT NULL,
      "userId" BIGINT NOT NULL, role ${role} NOT NULL, ${stamps}, UNIQUE ("organizationId", "userId"),
      FOREIGN KEY ("organizationId") REFERENCES organizations (id) ON DELETE RESTRICT)`);
      await site.sql!('CREATE INDEX by_user ON memberships ("userId")');
      const own = await startTables(site);
      expect(logs.lines).toEqual([]);
      const { id, userId } = await own.found();
      const key = { organizationId: id, userId };
      expect(id).toMatch(UUID);
      await own.memberships.update(key, { role: 'owner' });
      expect(Object.keys(await refusalOf(own.memberships.update(key, { role: 'OWNER' })))).toEqual(['role']);
      expect(await refusalOf(own.memberships.insert({ ...key, role: 'owner' }))).toEqual({
        userId: ['This is already taken.'],
      });
      expect(
        await own.memberships.list(
          { organizationId: id, role: ['boss', 'owner'] },
          { by: 'userId', limit: 5 },
        ),
      ).toHaveLength(1);
      await assertOnlyFinds(own, { ...key, role: 'owner' });
      expect([await own.organizations.delete({ id }), await own.membersOf(id)]).toEqual([true, []]);
    },
  );

  it.runIf(isSql)('stops start-up for a missing table or column', async () => {
    const site = await layer.open();
    await expect(startTables(site)).rejects.toThrow(
      `the table "organizations" does not exist. Run your migrations, or correct its name. ${ADVICE}`,
    );
    const columns = { organizationId: 'organization_id', userId: 'member_id' };
    await expect(startTables(await addOrganizationTables(site), {}, {}, { columns })).rejects.toThrow(
      `has no column "member_id". It has: organization_id, user_id, role. ${ADVICE}`,
    );
  });

  it.runIf(isSql)(
    "gives a new user none of the rows of an earlier one with that id, and keeps the app's own",
    async () => {
      const site = await addOrganizationTables(await layer.open());
      async function create({ email, passwordHash }: any) {
        const user = await site.insert({ email, password: passwordHash, updatedAt: new Date() });
        await site.sql!(`INSERT INTO memberships VALUES (${welcome.id}, ${user.id}, 'guest')`);
      }
      const own = await startTables(site, {}, { registration: { create } });
      const [old, welcome] = [await own.found(), await own.found(0)];
      const userId = Number(old.userId) + 1;
      await own.memberships.insert({ organizationId: old.id, userId, role: 'owner' });
      await own.browser().post('/register', { email: newAddress(), ...newPassword() });
      expect(
        await own.memberships.list({ userId: [old.userId, userId] }, { by: 'userId', limit: 5 }),
      ).toEqual([
        { organizationId: old.id, userId: old.userId, role: 'member' },
        { organizationId: welcome.id, userId, role: 'guest' },
      ]);
    },
  );

  it.runIf(isSql)('gives a new parent none of the children of an earlier one with that id', async () => {
    const own = await start({ onDelete: null });
    const { id, userId } = await own.found();
    await own.memberships.insert({ organizationId: id + 1, userId, role: 'owner' });
    expect((await own.found(0)).id).toBe(id + 1);
    expect([await own.membersOf(id + 1), (await own.membersOf(id)).length]).toEqual([[], 1]);
  });

  describe('with tenants', () => {
    const tenant = () => null;

    it.each(['a column', 'a database each'])('keeps them apart by %s', async (tenancy) => {
      const byColumn = tenancy === 'a column';
      const open = async () =>
        addOrganizationTables(
          await layer.open(),
          byColumn ? { more: 'tenant VARCHAR(40) NOT NULL', onDelete: 'RESTRICT' } : {},
        );
      const acme = await open();
      const sites: Record<string, Site> = { acme, bolt: byColumn ? acme : await open() };
      const users = byColumn
        ? acme.provider({ tenantColumn: 'tenant' })
        : acme.providerPerTenant((id) => sites[id]);
      const own = await startTables(acme, { tenant, providers: { users }, store: acme.storeOption() });
      const { organizations, memberships, auth } = own;
      const { id, userId } = await auth.runInTenant('acme', () => own.found(1, { tenant: 'acme' }));
      const key = { organizationId: id, userId };
      const look = () =>
        Promise.all([
          organizations.get({ id }),
          memberships.get(key),
          own.membersOf(id),
          own.users.findByIds([userId]),
        ]);
      for (const other of ['bolt', 'ACME', null])
        await auth.runInTenant(other, async () => {
          await memberships.update(key, { role: 'owner' });
          await memberships.delete(key);
          await organizations.delete({ id });
        });
      const [ours, ...theirs] = await Promise.all(
        ['acme', 'bolt', 'ACME', null].map((one) => auth.runInTenant(one, look)),
      );
      expect(ours).toMatchObject([{ id }, { role: 'member' }, [key], [{ tenant: 'acme' }]]);
      expect(theirs).toEqual(theirs.map(() => [null, null, [], [null]]));
      expect(organizations.isSharedByTenants).toBe(false);
      await expect(organizations.insert({ name: 'Nowhere' })).rejects.toThrow('has no tenant here');
      await auth.runInTenant('acme', () => organizations.delete({ id }));
      expect((await auth.runInTenant('acme', look)).slice(0, 3)).toEqual([null, null, []]);
    });

    it.runIf(isSql)("says that they share a table without a tenant's column", async () => {
      const site = await addOrganizationTables(await layer.open());
      const own = await startTables(site, {
        tenant,
        providers: { users: site.provider({ tenantColumn: 'tenant' }) },
      });
      expect(own.organizations.isSharedByTenants).toBe(true);
      const { id } = await own.auth.runInTenant('acme', () => own.found(1, { tenant: 'acme' }));
      expect(await own.organizations.get({ id })).toBeNull();
    });
  });
});

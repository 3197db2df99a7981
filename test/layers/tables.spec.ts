import { beforeAll, describe, expect, it } from 'vitest';
import { lookAlikesOf, refusalOf, tablesModule, type TablesOptions } from '../support/tables.js';
import type { Site } from './layer.js';
import { addOrganizationTables, addUser, layer, startOn, type LayerAppOptions } from './support.js';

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
    async found(count = 1) {
      const { id } = await organizations.insert({ name: 'Acme' });
      const userIds = [];
      while (userIds.length < count) userIds.push(users.id((await addUser(site)).user));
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
});

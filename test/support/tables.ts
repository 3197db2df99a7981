// A feature that only opens tables, and the two that organisations have.
import { Injectable } from '@nestjs/common';
import fc from 'fast-check';
import { expect } from 'vitest';
import {
  defineFeature,
  FeatureTables,
  FeatureUsers,
  type Table,
  type TableOptions,
} from '../../src/accounts/contract.js';
import { AccountsModule, type AccountsOptions } from '../../src/accounts/index.js';
import { DB, MYSQL_FAMILY } from './environment.js';

export const SERIAL =
  DB === 'postgres' ? 'SERIAL PRIMARY KEY' : `INTEGER PRIMARY KEY${MYSQL_FAMILY ? ' AUTO_INCREMENT' : ''}`;

export interface TablesOptions {
  /** What follows each column's name. */
  id?: string;
  name?: string;
  organizationId?: string;
  userId?: string;
  role?: string;
  /** What deleting an organisation does to its memberships. `null` for no foreign key. */
  onDelete?: 'CASCADE' | 'RESTRICT' | 'NO ACTION' | null;
  /** One more column for both. */
  more?: string;
}

/** The SQL for `organizations` and `memberships`. */
export function organizationTables({
  id = SERIAL,
  name = 'VARCHAR(100)',
  organizationId = 'INTEGER',
  userId = 'INTEGER',
  role = 'VARCHAR(32)',
  onDelete = 'CASCADE',
  more,
}: TablesOptions = {}) {
  const rest = more ? `, ${more}` : '';
  const foreignKey = `, FOREIGN KEY (organization_id) REFERENCES organizations (id) ON DELETE ${onDelete}`;
  return [
    `CREATE TABLE organizations (id ${id}, name ${name} NOT NULL${rest})`,
    `CREATE TABLE memberships (organization_id ${organizationId} NOT NULL, user_id ${userId} NOT NULL,
      role ${role} NOT NULL${rest}, PRIMARY KEY (organization_id, user_id)${onDelete ? foreignKey : ''})`,
    'CREATE INDEX memberships_user ON memberships (user_id, organization_id)',
  ];
}

export const ADVICE = 'Ask the manual.';

/** `opened` is filled as the app starts. */
export function tablesModule(accounts: AccountsOptions = {}, changes: Partial<TableOptions<any>> = {}) {
  const opened = {} as { organizations: Table<any>; memberships: Table<any>; users: FeatureUsers };

  @Injectable()
  class Opener {
    constructor(tables: FeatureTables, users: FeatureUsers) {
      opened.users = users;
      opened.organizations = tables.open<any>({
        name: 'organizations',
        columns: { id: 'id', name: 'name' },
        key: ['id'],
        advice: ADVICE,
      });
      opened.memberships = tables.open<any>({
        name: 'memberships',
        columns: { organizationId: 'organization_id', userId: 'user_id', role: 'role' },
        key: ['organizationId', 'userId'],
        user: 'userId',
        parent: { column: 'organizationId', table: opened.organizations },
        advice: ADVICE,
        ...changes,
      });
    }
  }

  const feature = defineFeature('tables', { providers: [Opener] });
  return { opened, module: AccountsModule.forRoot({ features: [feature], ...accounts }) };
}

/** Ids of any shape, most of them close to this one. */
export function idsNear(id: string | number): fc.Arbitrary<any> {
  const text = String(id);
  const noise = fc.oneof(
    fc.constantFrom(...'0 .+-eEx_%\0\t\u00a0\u0301\udc00'.split('')),
    fc.string({ unit: 'binary', maxLength: 2 }),
  );
  return fc.oneof(
    fc.constantFrom(id, text, ...lookAlikesOf(id)),
    fc
      .tuple(fc.nat(text.length), fc.nat(1), noise)
      .map(([at, cut, more]) => text.slice(0, at) + more + text.slice(at + cut)),
    fc
      .tuple(fc.constantFrom(31n, 32n, 53n, 63n, 64n), fc.bigInt(-1n, 1n))
      .map(([bits, more]) => String(2n ** bits + more)),
    fc.double(),
    fc.uuid(),
  );
}

/** For a table whose only row is this one: whatever is asked for at once, only its very ids find it. */
export function assertOnlyFinds({ memberships, users }: ReturnType<typeof tablesModule>['opened'], row: any) {
  const is = (id: unknown, own: unknown) => typeof id !== 'object' && String(id as string) === String(own);
  const key = fc.record({
    organizationId: fc.oneof(fc.constant(row.organizationId), idsNear(row.organizationId)),
    userId: fc.oneof(fc.constant(row.userId), idsNear(row.userId)),
  });
  const property = fc.asyncProperty(fc.array(key, { minLength: 4, maxLength: 12 }), async (keys) => {
    const rowFor = (one: any) =>
      is(one.organizationId, row.organizationId) && is(one.userId, row.userId) ? row : null;
    expect(await Promise.all(keys.map((one) => memberships.get(one)))).toEqual(keys.map(rowFor));
    const userIds = keys.map(({ userId }) => userId);
    const expected = userIds.map((id) => (is(id, row.userId) ? row.userId : null));
    expect((await users.findByIds(userIds)).map((user) => user && users.id(user))).toEqual(expected);
    const page = { by: 'organizationId', limit: 5 };
    expect(await memberships.list({ userId: userIds }, page)).toEqual(
      expected.includes(row.userId) ? [row] : [],
    );
    await memberships.list({ userId: row.userId }, { ...page, after: keys[0]!.organizationId });
    for (const one of keys.slice(0, 2)) if (!rowFor(one)) await memberships.delete(one);
    expect(await memberships.list({ userId: row.userId }, page)).toEqual([row]);
  });
  return fc.assert(property, { seed: 25, numRuns: 25 });
}

/** The messages of a refused write, by field. */
export const refusalOf = (write: Promise<unknown>) =>
  write.then(
    () => 'written',
    (error) => error.errors ?? Promise.reject(error),
  );

/** What a visitor may send in place of this id. None of it is that id. */
export function lookAlikesOf(id: string | number): any[] {
  const text = String(id);
  const longer = ['.0', ' ', 'abc', 'e0', '\0', '\n', '\ud800', '😀', '\u200b'].map((end) => text + end);
  const respelt = [
    `0${text}`,
    ` ${text}`,
    `+${text}`,
    `{${text}}`,
    text.toUpperCase(),
    text.replaceAll('-', ''),
  ];
  const unlike = ['', '1e3', '-0', '%', "' OR '1'='1", '9'.repeat(19), '9'.repeat(40), 'x'.repeat(5000)];
  const noText = [2 ** 31, 2 ** 63, 1.5, NaN, null, true, { $ne: null }, { toString: () => text }];
  return [...longer, ...respelt, ...unlike, ...noText].filter((one) => one !== text);
}

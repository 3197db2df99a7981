// A feature that only opens tables, and the two that organisations have.
import { Injectable } from '@nestjs/common';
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

/** The messages of a refused write, by field. */
export const refusalOf = (write: Promise<unknown>) =>
  write.then(
    () => 'written',
    (error) => error.errors ?? Promise.reject(error),
  );

/** What a visitor may send in place of this id. None of it is that id. */
export function lookAlikesOf(id: string | number): any[] {
  const text = String(id);
  return [
    ...[
      `0${text}`,
      `${text}.0`,
      `${text} `,
      ` ${text}`,
      `+${text}`,
      `${text}abc`,
      `${text}e0`,
      `${text}\0`,
      `${text}\n`,
    ],
    ...[
      `${text}\ud800`,
      `${text}😀`,
      `${text}\u200b`,
      `{${text}}`,
      text.toUpperCase(),
      text.replaceAll('-', ''),
    ],
    ...[
      '',
      '1e3',
      '-0',
      '%',
      "' OR '1'='1",
      '9'.repeat(19),
      '9'.repeat(40),
      'x'.repeat(5000),
      2 ** 31,
      2 ** 63,
      1.5,
      NaN,
    ],
    ...[null, true, { $ne: null }, { toString: () => text }],
  ].filter((one) => one !== text);
}

import type { Type } from '@nestjs/common';
import type { Duration } from '../index.js';
import type { OrganizationStore } from './store.js';

/** A table's name, or that as `name` beside the names of its `columns`. */
type TableNames<Column extends string> =
  string | { name?: string; columns?: Partial<Record<Column | 'tenant', string>> };

export interface OrganizationsOptions {
  /** The highest first. Default `['owner', 'admin', 'member']`. */
  roles?: readonly string[];
  /** Default: `organizations (id, name)` and `memberships (organization_id, user_id, role)`. */
  tables?: {
    organizations?: TableNames<'id' | 'name'>;
    memberships?: TableNames<'organizationId' | 'userId' | 'role'>;
  };
  /** In place of `tables`. */
  store?: Type<OrganizationStore>;
  /** How long an invitation works. Default 7 days. */
  invitationLifetime?: Duration;
  /** The same as `registration.inviteOnly`. */
  inviteOnly?: boolean;
}

/** @internal */
export const OPTIONS = 'gatehouse.organizations.options';

/** @internal */
export function misconfigured(option: string, problem: string): Error {
  return new Error(`organizations(): "${option}" ${problem}`);
}

const COLUMNS = { organizations: ['id', 'name'], memberships: ['organizationId', 'userId', 'role'] };

/** @internal A misspelt option would leave its default in force. */
export function checkOptions(options: OrganizationsOptions): void {
  assertKnown('', options, ['roles', 'tables', 'store', 'invitationLifetime', 'inviteOnly']);
  const { roles, tables, store } = options;
  const isRole = (role: unknown, index: number) =>
    typeof role === 'string' && /^\S(.{0,62}\S)?$/.test(role) && roles!.indexOf(role) === index;
  if (roles !== undefined && !(Array.isArray(roles) && roles.length > 0 && roles.every(isRole)))
    throw misconfigured(
      'roles',
      "must be a list of different names, the highest first: ['owner', 'member'].",
    );
  if (store !== undefined && typeof store !== 'function') throw misconfigured('store', 'must be a class.');
  if (store && tables) throw misconfigured('tables', 'is not used beside "store". Leave one of them out.');
  assertKnown('tables.', tables, Object.keys(COLUMNS));
  for (const [name, columns] of Object.entries(COLUMNS)) {
    const table = tables?.[name as keyof typeof COLUMNS];
    if (typeof table === 'string') continue;
    assertKnown(`tables.${name}.`, table, ['name', 'columns']);
    assertKnown(`tables.${name}.columns.`, table?.columns, [...columns, 'tenant']);
  }
}

function assertKnown(prefix: string, given: object | undefined, keys: string[]): void {
  const stray = Object.keys(given ?? {}).find((key) => !keys.includes(key));
  if (stray !== undefined)
    throw misconfigured(prefix + stray, `is no option. Use any of: ${keys.join(', ')}.`);
}

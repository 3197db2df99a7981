// What the app's tables for organisations must know of its users.
import type { SqlDialect } from '../../contracts/sql-driver.js';

/** MySQL refuses a foreign key between integers of another size or sign. */
const USER_IDS = ['integer', 'bigint', 'uuid', 'text', 'unsigned-integer', 'unsigned-bigint'] as const;
export type UserId = (typeof USER_IDS)[number];

export const LENGTH = { name: 100, role: 64, text: 191 };
export const USER_INDEX = 'memberships_user_id_idx';

export interface OrganizationOptions {
  /** The users' table, Prisma's model or Drizzle's constant. */
  users?: string;
  userId?: string;
  tenantColumn?: string;
  /** `nest add` reads these two from the app: the name of the users' id, and what Drizzle makes of a `bigint`. */
  userKey?: string;
  bigintMode?: 'number' | 'bigint';
}

export interface Plan extends OrganizationOptions {
  dialect: SqlDialect;
  userId: UserId;
  userKey: string;
}

export function planOf(dialect: SqlDialect, options: OrganizationOptions): Plan {
  const { users, userId = 'integer', userKey = 'id', tenantColumn } = options;
  for (const [flag, name] of Object.entries({ users, 'tenant-column': tenantColumn }))
    if (name !== undefined && !/^[A-Za-z]\w{0,62}$/.test(name))
      throw new Error(`--${flag} must be 1 to 63 letters, digits or "_", and begin with a letter.`);
  if (/^(organization|membership)s?$/i.test(users ?? ''))
    throw new Error(`--users cannot be "${users}", which is one of the tables to print.`);
  if (/^(id|name|memberships)$/i.test(tenantColumn ?? ''))
    throw new Error(`--tenant-column cannot be "${tenantColumn}", which an organisation has already.`);
  const types = USER_IDS.filter((type) => dialect === 'mysql' || !type.startsWith('unsigned'));
  const type = types.find((one) => one === userId);
  if (!type) throw new Error(`--user-id must be one of these on ${dialect}: ${types.join(', ')}.`);
  return { ...options, dialect, userId: type, userKey };
}

// What the app's tables have in common, in SQL and in MongoDB.
import type { TableSpec } from '../contracts/app-table.js';
import { logger } from '../support/errors.js';

export const TIMESTAMP = /^(created|updated)_?at$/i;
export const UPDATED_AT = /^updated_?at$/i;

/** The name itself, then in camel case and in snake case. */
export function twinsOf(name: string): string[] {
  const camel = name.replace(/(?<=[^_])_([a-z])/g, (_, letter: string) => letter.toUpperCase());
  const snake = name.replace(/(?<=[a-z\d])[A-Z]/g, (letter) => `_${letter.toLowerCase()}`);
  return [...new Set([name, camel, snake])];
}

/** Where the tenant may be, best first. `ofUsers` is the users' own column for it. */
export function tenantNames({ tenant }: TableSpec, ofUsers: string | undefined): string[] {
  return (tenant ? [tenant] : [...(ofUsers ? [ofUsers] : []), 'tenant_id', 'tenant']).flatMap(twinsOf);
}

export function unusable({ name, advice }: TableSpec, problem: string): Error {
  return new Error(`AccountsModule: the table "${name}" ${problem}${advice ? ` ${advice}` : ''}`);
}

export function warnOf({ name }: TableSpec, problem: string): void {
  logger.warn(`The table "${name}" ${problem}`);
}

export function noTenant({ name }: TableSpec): Error {
  return new Error(
    `There is no tenant here that "${name}" can hold rows of, so nothing was written. In a job, use auth.forTenant(id).`,
  );
}

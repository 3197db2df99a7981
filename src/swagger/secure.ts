import { isLoginGuard } from '../guards/guard-kinds.js';
import type { RouteAccess } from '../http/route-guards/route-access.js';
import type { Admits, RouteRule } from '../http/route-guards/route-rule.js';
import type { Schemes } from './schemes.js';

/** Schemes that are needed together. An operation lists alternatives. */
export type Requirement = Record<string, string[]>;

export interface Operation {
  security?: Requirement[];
  responses: Record<string, unknown>;
  'x-abilities'?: string[];
}

/** Adds to an operation what its routes demand. What the app has said of it stays. */
export function secure(
  operation: Operation,
  rules: RouteRule[],
  access: RouteAccess,
  schemes: Schemes,
): void {
  const alternatives = rules.flatMap((rule) => {
    if (rule.admits.includes('guests')) refuse(operation, 403, 'Already logged in: `already_authenticated`.');
    const demands = demandsOf(rule, access);
    if (demands.length === 0) return [{}];
    if (rule.access === 'required') refuse(operation, 401, 'Not logged in: `unauthenticated`.');
    if (rule.abilities.length > 0) {
      operation['x-abilities'] = [...rule.abilities];
      refuse(operation, 403, `The token lacks one of ${rule.abilities.join(', ')}: \`missing_ability\`.`);
    }
    // A suspended user has no login left, so a guard that keeps logins sees a guest.
    if (
      access.guards.context.suspended &&
      !demands.flatMap((one) => access.guardsFor(one)).every(isLoginGuard)
    )
      refuse(operation, 403, 'The user is suspended: `account_suspended`.');
    const choices = demands.map((admits) =>
      access.guardsFor(admits).flatMap((guard) => schemes.namesOf(guard)),
    );
    return [...combinations(choices), ...(rule.access === 'optional' ? [{}] : [])];
  });

  const own = operation.security ?? [];
  if (alternatives.some((one) => Object.keys(one).length > 0)) {
    const all = [...own, ...alternatives];
    operation.security = [...new Map(all.map((one) => [JSON.stringify(one), one])).values()];
  } else if (own.length === 0) {
    // An empty list lifts a requirement that the whole document has.
    const lifts = schemes.document.security?.length && rules.every((rule) => rule.access === 'public');
    if (!lifts) delete operation.security;
  }
}

/** One entry for each route guard that a request must pass. */
function demandsOf({ access, admits, abilities }: RouteRule, { isGlobal, fallback }: RouteAccess): Admits[] {
  if (access === 'public') return [];
  if (admits.length > 0) return admits.filter((one) => one !== 'guests');
  return isGlobal || abilities.length > 0 ? [fallback] : [];
}

function combinations(choices: string[][]): Requirement[] {
  return choices.reduce<Requirement[]>(
    (partial, names) => partial.flatMap((one) => names.map((name) => ({ ...one, [name]: [] }))),
    [{}],
  );
}

function refuse(operation: Operation, status: number, description: string): void {
  const properties = {
    statusCode: { type: 'integer' },
    code: { type: 'string' },
    message: { type: 'string' },
  };
  const schema = { type: 'object', properties, required: Object.keys(properties) };
  operation.responses = {
    [status]: { description, content: { 'application/json': { schema } } },
    ...operation.responses,
  };
}

import bcrypt from 'bcrypt';
import { Suspensions } from '../../../src/index.js';
import { sql } from '../../support/database.js';
import { isSuspended, openLinks, type Model, type Role } from './model.js';
import { PASSWORD, STRANGERS_PASSWORD, type Instance, type World } from './world.js';

/** What the tables and the store hold, under the model's names. */
export interface Facts {
  users: Record<string, { password: string | null; isSuspended: boolean }>;
  names: Record<string, string>;
  /** By organisation and address. A row whose user is gone stands under the id. */
  roles: Record<string, Record<string, Role>>;
  /** The links that work. */
  links: string[];
}

const passwords = new Map<string, string | null>();

function passwordBehind(hash: string) {
  if (!passwords.has(hash))
    passwords.set(
      hash,
      [PASSWORD, STRANGERS_PASSWORD].find((one) => bcrypt.compareSync(one, hash ?? '')) ?? null,
    );
  return passwords.get(hash)!;
}

export async function readFacts(world: World, { dataSource, nest, invitations }: Instance): Promise<Facts> {
  const facts: Facts = { users: {}, names: {}, roles: {}, links: [] };
  const keys = new Map([...world.organizationIds].map(([key, id]) => [id, key]));
  const keyOf = (id: number) => keys.get(id) ?? `unknown id ${id}`;
  const emails = new Map<number, string>();
  for (const { id, email, password } of await sql(dataSource, 'SELECT id, email, password FROM users')) {
    emails.set(id, email);
    world.userIds.set(email, id);
    const suspension = await nest.get(Suspensions).find({ id, email }, { guard: 'web' });
    facts.users[email] = { password: passwordBehind(password), isSuspended: suspension !== null };
  }
  for (const { id, name } of await sql(dataSource, 'SELECT id, name FROM organizations'))
    facts.names[keyOf(id)] = name;
  for (const { organization_id, user_id, role } of await sql(dataSource, 'SELECT * FROM memberships'))
    (facts.roles[keyOf(organization_id)] ??= {})[emails.get(user_id) ?? `deleted user ${user_id}`] = role;
  // The dead ones too, since none may come back.
  for (const [key, { token }] of world.mailed) if (await invitations.check(token)) facts.links.push(key);
  facts.links.sort();
  return facts;
}

const mapValues = <T, U>(record: Record<string, T>, map: (value: T, key: string) => U) =>
  Object.fromEntries(Object.entries(record).map(([key, value]) => [key, map(value, key)]));

export const factsOf = (model: Model): Facts => ({
  users: mapValues(model.accounts, ({ password }, email) => ({
    password,
    isSuspended: isSuspended(model, email),
  })),
  names: mapValues(model.organizations, ({ name }) => name),
  roles: mapValues(model.organizations, ({ members }) => members),
  links: openLinks(model)
    .map(([key]) => key)
    .sort(),
});

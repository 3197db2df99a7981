import { vi } from 'vitest';
import { linkOf } from '../../e2e/accounts/support.js';
import { MembershipRow, OrganizationRow, startOrganizations } from '../../e2e/organizations/support.js';
import type { Browser } from '../../support/browser.js';
import { DAY, travel } from '../../support/lifecycle.js';
import { hashOf, User } from '../../support/users.js';
import type { Dice } from './dice.js';
import { ROLES, type Link, type Model } from './model.js';

export type Instance = Awaited<ReturnType<typeof startOrganizations>>;

export const PASSWORD = 'plum-kettle-orbit-49';
/** That of whoever signs up with an address that is not theirs. */
export const STRANGERS_PASSWORD = 'fig-lantern-comet-72';
const HASH = hashOf(PASSWORD);

/** Beside the model, what the people hold. All of that has come from answers and mails, and none from the model. */
export interface World {
  instances: Instance[];
  model: Model;
  people: string[];
  /** By `keyOf`. A client keeps its cookies or its pair when they have stopped working. */
  clients: Map<string, { browser: Browser; refreshToken?: string }>;
  /** The id that each address has, or last had. */
  userIds: Map<string, number>;
  organizationIds: Map<string, number>;
  mailed: Map<string, Link & { id: string; token: string }>;
  newKey(kind: string): string;
}

/** Two instances on one database and one store. The limits have tests of their own. */
export async function startInstances(): Promise<Instance[]> {
  const limits = [
    'signUps',
    'mailRequests',
    'mails',
    'unproved',
    'invitationsByUser',
    'invitationsByVisitor',
  ];
  const throttle = Object.fromEntries(limits.map((name) => [name, { limit: 1000 }]));
  const start = (options = {}) =>
    startOrganizations({ roles: [...ROLES] }, { throttle }, { auth: { suspension: true }, ...options });
  const first = await start();
  return [first, await start({ dataSource: first.dataSource })];
}

let runs = 0;

/** Four people in one organisation, one outsider, and two who have no account. */
export async function begin(instances: Instance[], dice: Dice): Promise<World> {
  const { dataSource, organizations } = instances[0]!;
  // What an earlier sequence has left in the store expires.
  travel(40 * DAY);
  for (const entity of [MembershipRow, OrganizationRow, User])
    await dataSource.createQueryBuilder().delete().from(entity).execute();
  runs++;
  let keys = 0;
  const world: World = {
    instances,
    model: { day: 0, accounts: {}, logins: {}, organizations: {}, links: {} },
    people: ['ann', 'bob', 'cat', 'dan', 'eve', 'fay', 'gus'].map((name) => `${name}@${runs}.example.test`),
    clients: new Map(),
    userIds: new Map(),
    organizationIds: new Map(),
    mailed: new Map(),
    newKey: (kind) => `${kind} ${++keys}`,
  };
  const users = [];
  for (const email of world.people.slice(0, 5)) {
    users.push(await dataSource.getRepository(User).save({ email, password: HASH }));
    world.model.accounts[email] = { isProved: true, password: PASSWORD, suspendedUntil: 0 };
  }
  const [key, founder] = [world.newKey('organisation'), users[0]!];
  const { id } = await organizations.create(key, founder);
  const { members } = (world.model.organizations[key] = {
    name: key,
    members: {},
  } as Model['organizations'][string]);
  members[founder.email] = 'owner';
  const choices = [ROLES.slice(0, 2), ROLES.slice(1, 3), ROLES.slice(2)];
  for (const [index, user] of users.slice(1, 4).entries())
    await organizations.add(id, user, (members[user.email] = dice.pick(choices[index]!)));
  world.organizationIds.set(key, id as number);
  return world;
}

/** Call it before the request. Its function gives the token of the mail that follows, to that address and path. */
export function awaitToken({ mails }: Instance, email: string, path: string) {
  const seen = mails.length;
  const find = () => mails.slice(seen).find(({ to, text }) => to === email && text.includes(path));
  return async () =>
    linkOf(await vi.waitUntil(find, { timeout: 20_000, interval: 1 }).then((mail) => mail!))
      .split('/')
      .pop()!;
}

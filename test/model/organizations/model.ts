/** What docs/organizations.md and docs/staff.md promise, as plain data that `structuredClone` can copy. */

export const ROLES = ['owner', 'admin', 'editor', 'member'] as const;
export type Role = (typeof ROLES)[number];
export const INVITATION_DAYS = 7;

export interface Account {
  isProved: boolean;
  /** `null` after a forced reset. */
  password: string | null;
  /** The day on which a suspension ends. */
  suspendedUntil: number;
}

/** Each person has one login of each way. */
export interface Login {
  email: string;
  way: 'cookie' | 'pair';
}

export interface Link {
  organization: string;
  email: string;
  role: Role;
  sender: string;
  sentOn: number;
  /** Why it no longer works. */
  death?: string;
}

/** Organisations and links go by keys of the test's own, and people by their address. */
export interface Model {
  day: number;
  accounts: Record<string, Account>;
  /** Those that work. */
  logins: Record<string, { current?: string }>;
  organizations: Record<string, { name: string; members: Record<string, Role> }>;
  links: Record<string, Link>;
}

export const keyOf = ({ email, way }: Login) => `${email} by ${way}`;
export const isAtLeast = (role: Role, other: Role) => ROLES.indexOf(role) <= ROLES.indexOf(other);
export const mayGive = (own: Role | undefined, role: Role) =>
  !!own && own !== 'member' && isAtLeast(own, role);
export const mayManage = (own: Role, other: Role) => own === 'owner' || !isAtLeast(other, own);

export const roleOf = (model: Model, organization: string | undefined, email: string) =>
  model.organizations[organization!]?.members[email];
export const isSuspended = (model: Model, email: string) =>
  (model.accounts[email]?.suspendedUntil ?? 0) > model.day;
export const openLinks = (model: Model) => Object.entries(model.links).filter(([, { death }]) => !death);

export function isLastOwner(model: Model, organization: string, email: string) {
  const owners = Object.entries(model.organizations[organization]!.members).filter(
    ([, role]) => role === 'owner',
  );
  return owners.length === 1 && owners[0]![0] === email;
}

export function endLinks(model: Model, death: string, test: (link: Link) => boolean) {
  for (const [, link] of openLinks(model)) if (test(link)) link.death = death;
}

export function endLogins(model: Model, email: string) {
  for (const way of ['cookie', 'pair'] as const) delete model.logins[keyOf({ email, way })];
}

/** No `role` removes the member. */
export function setRole(model: Model, organization: string, email: string, role?: Role) {
  const { members } = model.organizations[organization]!;
  if (role) members[email] = role;
  else delete members[email];
  endLinks(
    model,
    role ? 'sender lowered' : 'sender gone',
    (link) => link.organization === organization && link.sender === email && !mayGive(role, link.role),
  );
}

/** The refusals that apply, of which any may be the answer. If none does, `happen` changes the model and gives the answer. */
export function unless(refusals: Record<string, unknown>, happen: () => string): string[] {
  const apply = Object.keys(refusals).filter((answer) => refusals[answer]);
  return apply.length > 0 ? apply : [happen()];
}

export const asUser = (model: Model, by: Login, rule: () => string[]) =>
  model.logins[keyOf(by)] ? rule() : ['401 unauthenticated'];

/** An outsider learns nothing else. */
export function asMember(model: Model, by: Login, organization: string, rule: (own: Role) => string[]) {
  const own = roleOf(model, organization, by.email);
  return asUser(model, by, () => (own ? rule(own) : ['404 not_found']));
}

/** As the table has it: a number for an integer, and else text. */
export type Id = string | number;

export interface Organization<I extends Id = Id> {
  id: I;
  name: string;
}

export interface Membership<I extends Id = Id, UserI extends Id = Id> {
  organizationId: I;
  userId: UserI;
  role: string;
}

/** A part of a list that is sorted by an id: at most `limit` items, from the first one past `after`. */
export interface ListQuery {
  after?: Id;
  limit: number;
}

/**
 * Where organisations are kept. An id may be a visitor's text: `'7'` stands for 7, and what can be no id finds nothing.
 * A method throws when it cannot tell. We check every rule, and make one change at a time to an organisation.
 */
export interface OrganizationStore {
  /** Those that exist, in any order. With tenants, only those of `auth.tenant()`. */
  find(ids: Id[]): Promise<Organization[]>;
  /** With its first member. */
  create(name: string, owner: Omit<Membership, 'organizationId'>): Promise<Organization>;
  rename(id: Id, name: string): Promise<void>;
  /** With its memberships. `false`, and nothing is deleted, if other data still needs it. */
  delete(id: Id): Promise<boolean>;

  /** `MemberGuard` calls this for every request. */
  membership(organizationId: Id, userId: Id): Promise<Membership | null>;
  /** Sorted by `userId`. With `role`, only those who have it. */
  members(organizationId: Id, query: ListQuery & { role?: string }): Promise<Membership[]>;
  /** Sorted by `organizationId`. */
  membershipsOf(userId: Id, query: ListQuery): Promise<Membership[]>;
  add(membership: Membership): Promise<void>;
  /** Stores its `role`. */
  update(membership: Membership): Promise<void>;
  remove(membership: Membership): Promise<void>;
}

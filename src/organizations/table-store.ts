import { Inject, Injectable } from '@nestjs/common';
import { FeatureHost, FeatureTables, FeatureUsers, type Table } from '../accounts/contract.js';
import { OPTIONS, type OrganizationsOptions } from './options.js';
import { inUse } from './refusals.js';
import type { Id, ListQuery, Membership, Organization, OrganizationStore } from './store.js';

const ADVICE =
  '`npx nestjs-gatehouse schema sql --dialect <yours> --organizations-only` prints the tables of organizations(). ' +
  'Its option "tables" names others, and "store" takes a class of yours.';

/** The app's two tables, on any data layer. */
@Injectable()
export class TableStore implements OrganizationStore {
  readonly #organizations: Table<Organization>;
  readonly #memberships: Table<Membership>;

  constructor(
    @Inject(OPTIONS) { tables: names }: OrganizationsOptions,
    private readonly users: FeatureUsers,
    private readonly host: FeatureHost,
    tables: FeatureTables,
  ) {
    this.#organizations = tables.open<Organization>({
      ...named(names?.organizations, 'organizations', { id: 'id', name: 'name' }),
      key: ['id'],
    });
    const columns = { organizationId: 'organization_id', userId: 'user_id', role: 'role' };
    this.#memberships = tables.open<Membership>({
      ...named(names?.memberships, 'memberships', columns),
      key: ['organizationId', 'userId'],
      user: 'userId',
      parent: { column: 'organizationId', table: this.#organizations },
    });
  }

  async find(ids: Id[]): Promise<Organization[]> {
    const found = await this.#organizations.list({ id: ids }, { by: 'id', limit: ids.length });
    if (!this.#organizations.isSharedByTenants) return found;
    const own: Organization[] = [];
    for (const one of found) if (await this.#isOfThisTenant(one)) own.push(one);
    return own;
  }

  async create(name: string, owner: Omit<Membership, 'organizationId'>): Promise<Organization> {
    const organization = await this.#organizations.insert({ name });
    const { id } = organization;
    try {
      // The id may be that of an organisation which the app has deleted, and not its members.
      await this.#memberships.delete({ organizationId: id });
      await this.#memberships.insert({ organizationId: id, ...owner });
    } catch (error) {
      await this.#mend(`Removing the unfinished organisation ${id}`, () =>
        this.#organizations.delete({ id }),
      );
      throw error;
    }
    return organization;
  }

  rename(id: Id, name: string): Promise<void> {
    return this.#organizations.update({ id }, { name });
  }

  async delete(id: Id): Promise<boolean> {
    try {
      return await this.#organizations.delete({ id });
    } catch (error) {
      // SQLite and MongoDB delete in steps. `MemberGuard` would admit by a membership that is left.
      await this.#mend(`Removing the members of the deleted organisation ${id}`, async () => {
        if (!(await this.#organizations.get({ id }))) await this.#memberships.delete({ organizationId: id });
      });
      throw error;
    }
  }

  membership(organizationId: Id, userId: Id): Promise<Membership | null> {
    return this.#memberships.get({ organizationId, userId });
  }

  members(organizationId: Id, { role, ...part }: ListQuery & { role?: string }): Promise<Membership[]> {
    return this.#memberships.list({ organizationId, ...(role && { role }) }, { by: 'userId', ...part });
  }

  membershipsOf(userId: Id, part: ListQuery): Promise<Membership[]> {
    return this.#memberships.list({ userId }, { by: 'organizationId', ...part });
  }

  async add(membership: Membership): Promise<void> {
    await this.#memberships.insert(membership);
  }

  update({ role, ...key }: Membership): Promise<void> {
    return this.#memberships.update(key, { role });
  }

  async remove({ organizationId, userId }: Membership): Promise<void> {
    if (!(await this.#memberships.delete({ organizationId, userId }))) throw inUse();
  }

  /** Now, or else once more after the answer. If that fails too, the log says `what` is left to do. */
  async #mend(what: string, work: () => Promise<unknown>): Promise<void> {
    await work().catch(() => this.host.later(what, work));
  }

  /** Where no column says so, an organisation belongs to the tenant of its members. */
  async #isOfThisTenant({ id }: Organization): Promise<boolean> {
    const some = await this.members(id, { limit: 100 });
    return some.length === 0 || (await this.users.findByIds(some.map(({ userId }) => userId))).some(Boolean);
  }
}

function named<Column extends string>(
  given: string | { name?: string; columns?: Partial<Record<Column | 'tenant', string>> } | undefined,
  name: string,
  defaults: Record<Column, string>,
) {
  const own = typeof given === 'string' ? { name: given } : (given ?? {});
  const { tenant, ...columns } = own.columns ?? ({} as Partial<Record<string, string>>);
  return { name: own.name ?? name, columns: { ...defaults, ...columns }, tenant, advice: ADVICE };
}

import { Inject, Injectable, Optional, type OnModuleInit } from '@nestjs/common';
import { ModuleRef } from '@nestjs/core';
import { FeatureUsers } from '../accounts/contract.js';
import type { GenericUser } from '../index.js';
import { misconfigured, OPTIONS, type OrganizationsOptions } from './options.js';
import type { Id, ListQuery, Membership, Organization, OrganizationStore } from './store.js';
import { TableStore } from './table-store.js';

const METHODS = 'find create rename delete membership members membershipsOf add update remove'.split(' ');
const BATCH = 100;

/** Whether a store should be asked for it at all. */
export function isId(id: unknown): id is Id {
  return typeof id === 'number' ? Number.isFinite(id) : typeof id === 'string' && /^\P{C}{1,191}$/u.test(id);
}

export const isSameId = (a: Id, b: Id) => String(a) === String(b);

/** Reads the store. An id has one spelling here, whatever a store of the app's makes of "07" or "7abc". */
@Injectable()
export class Directory implements OnModuleInit {
  #store?: Promise<OrganizationStore>;

  constructor(
    @Inject(OPTIONS) private readonly options: OrganizationsOptions,
    private readonly users: FeatureUsers,
    private readonly modules: ModuleRef,
    @Optional() private readonly tables?: TableStore,
  ) {}

  async onModuleInit(): Promise<void> {
    const store = await this.store();
    const missing = METHODS.find((name) => typeof store[name as keyof OrganizationStore] !== 'function');
    if (missing) throw misconfigured('store', `needs the method ${missing}().`);
  }

  store(): Promise<OrganizationStore> {
    return (this.#store ??= this.#open());
  }

  async find(id: unknown): Promise<Organization | null> {
    const found = isId(id) ? await (await this.store()).find([id]) : [];
    const one = found.find((other) => isSameId(other.id, id as Id));
    return one ? { id: one.id, name: one.name } : null;
  }

  async membership(organizationId: unknown, userId: unknown): Promise<Membership | null> {
    if (!isId(organizationId) || !isId(userId)) return null;
    const found = await (await this.store()).membership(organizationId, userId);
    const isExact = found && isSameId(found.organizationId, organizationId) && isSameId(found.userId, userId);
    return isExact ? { organizationId: found.organizationId, userId: found.userId, role: found.role } : null;
  }

  /** `null` if the provider does not find them. */
  async user(id: Id): Promise<GenericUser | null> {
    return (await this.users.findByIds([id]))[0] ?? null;
  }

  /** It takes as many queries for an address without an account, so that its speed does not tell. */
  async memberWithAddress(
    organizationId: Id,
    email: string,
  ): Promise<(Membership & { user: GenericUser }) | null> {
    const user = await this.users.findExact('email', email);
    if (!user) {
      await (await this.store()).members(organizationId, { limit: 1 });
      return null;
    }
    const membership = await this.membership(organizationId, this.users.id(user));
    return membership && { ...membership, user };
  }

  /** All that one of the store's lists holds, a batch at a time. */
  async *batches(
    by: 'organizationId' | 'userId',
    list: (store: OrganizationStore, part: ListQuery) => Promise<Membership[]>,
  ): AsyncGenerator<Membership[]> {
    for (let after: Id | undefined; ;) {
      const batch = await list(await this.store(), { after, limit: BATCH });
      yield batch;
      if (batch.length < BATCH) return;
      after = batch.at(-1)![by];
    }
  }

  async *allOf(userId: Id): AsyncGenerator<Membership> {
    for await (const batch of this.batches('organizationId', (store, part) =>
      store.membershipsOf(userId, part),
    ))
      yield* batch;
  }

  /** The app's own instance if some module provides the class, else a new one built from Accounts' `imports`. */
  async #open(): Promise<OrganizationStore> {
    if (this.tables) return this.tables;
    try {
      return this.modules.get(this.options.store!, { strict: false });
    } catch {
      return this.modules.create(this.options.store!);
    }
  }
}

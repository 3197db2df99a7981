import { Injectable } from '@nestjs/common';
import {
  FeatureHost,
  FeatureLimits,
  FeatureRecords,
  FeatureUsers,
  FormException,
  type Locks,
} from '../accounts/contract.js';
import type { AuthEvent, AuthEventType } from '../index.js';
import { Directory } from './directory.js';
import { notFound, roleTooLow } from './refusals.js';
import { Roles } from './roles.js';
import type { Id, Membership, Organization, OrganizationStore } from './store.js';

/** Whose rights a call has. */
export interface Acting {
  /** A user, who may do only what their role allows. Without one, the app itself acts, and may do all that an owner may. */
  by?: object;
}

/** @internal What a change works with, as it is once the change has its turn. */
export interface Change {
  organization: Organization;
  /** That of `by`; for the app, the owner's. */
  role: string;
  /** Of `by`. */
  own: Membership | undefined;
  /** Gives the store for a write. Throws if the turn may be over. */
  write(): OrganizationStore;
  /** The event goes out after the turn, since a listener may make a change of its own. */
  tell(type: AuthEventType, user: object | undefined, data?: AuthEvent['data']): void;
}

/** @internal Makes the changes to one organisation one at a time, so that a rule which was checked still holds at the write. */
@Injectable()
export class Changes {
  readonly #locks: Locks;

  constructor(
    private readonly directory: Directory,
    private readonly roles: Roles,
    private readonly users: FeatureUsers,
    private readonly limits: FeatureLimits,
    private readonly host: FeatureHost,
    records: FeatureRecords,
  ) {
    this.#locks = records.locks('organization');
  }

  make<T>(id: unknown, acting: Acting, work: (change: Change) => Promise<T>): Promise<T> {
    return this.host.translating(async () => {
      const by = userOf(acting);
      // Before the lock too, so that an outsider holds nobody up.
      const first = by ? (await this.#membership(id, by)).organizationId : (await this.#find(id)).id;
      if (by) await this.limits.take('organizationChanges', this.users.accountId(by));
      const store = await this.directory.store();
      const events: Parameters<Change['tell']>[] = [];
      try {
        return await this.inTurn(first, async (assertHeld) => {
          const own = by && (await this.#membership(first, by));
          return work({
            organization: await this.#find(first),
            role: own ? own.role : this.roles.owner,
            own,
            write: () => (assertHeld(), store),
            tell: (...event) => void events.push(event),
          });
        });
      } finally {
        for (const [type, user, data] of events)
          await this.users.emit(type, user, { data: { organizationId: first, ...data } });
      }
    });
  }

  /** `null` stands for the invitations to the app itself. */
  inTurn<T>(id: Id | null, work: (assertHeld: () => void) => Promise<T>): Promise<T> {
    return this.#locks.hold(id === null ? 'app' : `organization:${id}`, work);
  }

  assertOwner({ role }: Change): void {
    if (role !== this.roles.owner) throw roleTooLow();
  }

  /** A role as somebody has sent it. */
  readRole(role: unknown): string {
    if (this.roles.all.includes(role as string)) return role as string;
    throw new FormException({ role: role ? 'error.role' : 'error.required' });
  }

  async #find(id: unknown): Promise<Organization> {
    return (await this.directory.find(id)) ?? Promise.reject(notFound());
  }

  async #membership(id: unknown, user: object): Promise<Membership> {
    return (await this.directory.membership(id, this.users.id(user))) ?? Promise.reject(notFound());
  }
}

/** @internal A `by` that is written but empty is a guest's request, which must not get the app's rights. */
export function userOf(acting: Acting): object | undefined {
  if (!('by' in acting) || acting.by) return acting.by;
  throw new TypeError('"by" must be a user. To act as the app itself, leave it out.');
}

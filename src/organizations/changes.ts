import { Injectable } from '@nestjs/common';
import {
  FeatureHost,
  FeatureLimits,
  FeatureLogins,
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
  /** The acting user's. The app itself has the first role. */
  role: string;
  /** The acting user's membership. The app itself has none. */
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
    private readonly logins: FeatureLogins,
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
      if (by) await this.logins.assertNotImpersonating('changeOrganization');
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

  inTurn<T>(id: Id, work: (assertHeld: () => void) => Promise<T>): Promise<T> {
    return this.#locks.hold(`organization:${id}`, work);
  }

  /** For an invitation to the app itself, which has no organisation's turn to wait for. */
  inTurnOfInvitation<T>(id: string, work: () => Promise<T>): Promise<T> {
    return this.#locks.hold(`invitation:${id}`, work);
  }

  /** Lets one request at a time use an invitation's link. It may take the turns above inside, never the other way round. */
  inTurnOfLink<T>(invitationId: string, work: () => Promise<T>): Promise<T> {
    return this.#locks.hold(`link:${invitationId}`, work);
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

/** @internal `{ by: undefined }` may come from a guest's request, which must not get the app's rights. */
export function userOf(acting: Acting): object | undefined {
  if (!('by' in acting) || acting.by) return acting.by;
  throw new TypeError('"by" must be a user. To act as the app itself, leave it out.');
}

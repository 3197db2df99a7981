import { randomBytes } from 'node:crypto';
import { Injectable } from '@nestjs/common';
import {
  AccountsException,
  FeatureHost,
  FeatureLimits,
  FeatureLogins,
  FeatureMails,
  FeatureUsers,
  FormException,
} from '../accounts/contract.js';
import { AuthException, AuthService, Suspensions } from '../index.js';
import { Changes, userOf, type Acting } from './changes.js';
import { Directory } from './directory.js';
import { InvitationChecks } from './invitation-checks.js';
import { Joining } from './joining.js';
import { deadLink, notFound, roleTooLow } from './refusals.js';
import { Roles } from './roles.js';
import type { Id, Membership, Organization } from './store.js';
import { isSentBy, StoredInvitations, type StoredInvitation } from './stored-invitations.js';

export interface Invitation {
  id: string;
  email: string;
  /** `null` in an invitation to the app itself. */
  role: string | null;
}

/** Which invitations are meant. */
export interface InvitationScope extends Acting {
  /** Its id. Without one, the app itself. */
  organization?: Id;
}

/** Invitations to an organisation, or to the app itself. They need the option `mail`. */
@Injectable()
export class Invitations {
  /** @internal */
  constructor(
    private readonly stored: StoredInvitations,
    private readonly checks: InvitationChecks,
    private readonly joining: Joining,
    private readonly changes: Changes,
    private readonly directory: Directory,
    private readonly roles: Roles,
    private readonly users: FeatureUsers,
    private readonly logins: FeatureLogins,
    private readonly limits: FeatureLimits,
    private readonly mails: FeatureMails,
    private readonly host: FeatureHost,
    private readonly auth: AuthService,
    private readonly suspensions: Suspensions,
  ) {}

  /** Mails a link, which replaces any earlier one for that address. The default `role` is the last. */
  async send(what: InvitationScope & { email: string; role?: string }): Promise<Invitation> {
    if (!this.mails.isOn)
      throw new Error('An invitation needs the options "mail" and "appUrl" of AccountsModule.');
    const by = userOf(what);
    const readAddress = () => this.users.address(what.email, { isNew: true }).email;
    const idOf = () => this.stored.idFor(null, readAddress());
    const sent = await this.#change(what, idOf, async (organizationId, rights) => {
      // Else anybody could send mails in the name of an address that is not theirs.
      if (by) await this.logins.assertMayAddWay(by);
      const email = readAddress();
      const role = rights && this.changes.readRole(what.role ?? this.roles.lowest);
      const id = this.stored.idFor(organizationId, email);
      const earlier = await this.stored.get(id);
      const replaced = earlier && (await this.checks.works(earlier)) ? earlier.role : role;
      if (rights && !(rights.includes(role!) && rights.includes(replaced!))) throw roleTooLow();
      if (by) await this.#count(by, organizationId);
      if (organizationId !== null && (await this.directory.memberWithAddress(organizationId, email)))
        throw new FormException({ email: 'error.already_member' }, 'already_member');
      const sender = by ? this.users.id(by) : null;
      const [nonce, sentAt] = [randomBytes(16).toString('hex'), Date.now()];
      // Their suspension may have begun since the guard admitted them. It ends only what was sent before it.
      if (by && (await this.suspensions.wasSuspendedSince(by, sentAt)))
        throw new AuthException('account_suspended', 'This account is suspended.');
      const expiresAt = sentAt + this.checks.tickets.lifetime;
      return this.#mail({ id, email, organizationId, role, sender, sentAt, nonce, expiresAt }, earlier);
    });
    await this.joining.tell('invitationSent', by, sent);
    return shown(sent);
  }

  /** Those that work, sorted by address. */
  list(scope: InvitationScope = {}): Promise<Invitation[]> {
    return this.host.translating(async () => {
      const by = userOf(scope);
      const found = 'organization' in scope ? await this.directory.find(scope.organization) : null;
      const own = by && found && (await this.directory.membership(found.id, this.users.id(by)));
      if ('organization' in scope && (!found || (by && !own))) throw notFound();
      if (own && !this.roles.isManager(own.role)) throw roleTooLow();
      const all = (await this.stored.list(found?.id ?? null)).filter((one) => found || this.#isOf(one, by));
      return (await this.checks.working(all)).map(shown).sort((a, b) => (a.email < b.email ? -1 : 1));
    });
  }

  async withdraw(id: string, scope: InvitationScope = {}): Promise<void> {
    const by = userOf(scope);
    const withdrawn = await this.#change(
      scope,
      () => id,
      async (organizationId, rights) => {
        const one = await this.stored.getIn(organizationId, id);
        if (!one || !(rights || this.#isOf(one, by)) || !(await this.checks.works(one))) throw notFound();
        if (rights && !rights.includes(one.role!)) throw roleTooLow();
        await this.stored.delete(one);
        return one;
      },
    );
    await this.joining.tell('invitationWithdrawn', by, withdrawn);
  }

  /** Looks at a link without using it up. `null` if it does not work. */
  async check(token: string): Promise<(Invitation & { organization: Organization | null }) | null> {
    const link = await this.checks.open(token);
    return link && { ...shown(link.invitation), organization: link.organization };
  }

  /** Uses a link for the user who has its address, and who is logged in or has just signed up. `null` if it has no organisation. */
  accept(token: string, user: object): Promise<Membership | null> {
    return this.host.translating(async () => {
      const link = await this.checks.open(token);
      if (!link) throw deadLink();
      return (await this.joining.join(link, user)).membership;
    });
  }

  /** `rights` are the roles that the caller may invite to. `idOf` names an invitation to the app itself. */
  #change<T>(
    scope: InvitationScope,
    idOf: () => string,
    work: (id: Id | null, rights: string[] | null) => Promise<T>,
  ): Promise<T> {
    // `{ organization: undefined }` is a mistake, and finds none.
    if (!('organization' in scope))
      return this.host.translating(async () => {
        if (scope.by) await this.logins.assertNotImpersonating('changeOrganization');
        return this.changes.inTurnOfInvitation(idOf(), () => work(null, null));
      });
    return this.changes.make(scope.organization, scope, ({ organization, role }) => {
      if (!this.roles.isManager(role)) throw roleTooLow();
      return work(organization.id, this.roles.givenBy(role));
    });
  }

  /** Of the invitations to the app itself, a user has only their own. */
  #isOf(invitation: StoredInvitation, by: object | undefined): boolean {
    return !by || isSentBy(invitation, this.users.id(by));
  }

  async #count(by: object, organizationId: Id | null): Promise<void> {
    await this.limits.take('invitationsByUser', this.users.accountId(by));
    // Accounts may be free to make.
    if (this.auth.currentRequest()) await this.limits.take('invitationsByVisitor');
    if (organizationId !== null) await this.limits.take('invitationsByOrganization', String(organizationId));
  }

  /** The mail holds nothing that its sender has typed, not even the organisation's name. */
  async #mail(invitation: StoredInvitation, earlier: StoredInvitation | null): Promise<StoredInvitation> {
    const { id, nonce, email, organizationId, sender } = invitation;
    const request = this.auth.currentRequest();
    await this.stored.put(invitation);
    try {
      const wait = await this.mails.send(organizationId === null ? 'appInvitation' : 'invitation', email, {
        tickets: this.checks.tickets,
        link: 'invitation',
        detail: `${id}.${nonce}`,
        // A request that names no sender is held to the limits on a guest's mails.
        sender: sender !== null || !request ? String(sender) : undefined,
      });
      if (wait === 0) return invitation;
      request?.setHeader('Retry-After', String(wait));
      throw new AccountsException('too_many_attempts', 'error.throttled');
    } catch (error) {
      await (earlier ? this.stored.put(earlier) : this.stored.delete(invitation));
      throw error;
    }
  }
}

const shown = ({ id, email, role }: StoredInvitation): Invitation => ({ id, email, role });

import { Inject, Injectable } from '@nestjs/common';
import { FeatureRecords, type AddressTicket, type AddressTickets } from '../accounts/contract.js';
import { Suspensions } from '../index.js';
import { Directory } from './directory.js';
import { OPTIONS, type OrganizationsOptions } from './options.js';
import { Roles } from './roles.js';
import type { Id, Organization } from './store.js';
import { StoredInvitations, type StoredInvitation } from './stored-invitations.js';

/** The link of an invitation that works. */
export interface InvitationLink {
  ticket: AddressTicket;
  invitation: StoredInvitation;
  organization: Organization | null;
}

interface Sender {
  user: object;
  /** Those that they may give now. */
  roles: string[];
  /** Set once one of their invitations is newer than their last suspension. So are all later ones. */
  isClear: boolean;
}

/** Whether an invitation still works. The app may change its tables by itself, so this is asked at every use. */
@Injectable()
export class InvitationChecks {
  readonly tickets: AddressTickets;

  constructor(
    @Inject(OPTIONS) { invitationLifetime = '7d' }: OrganizationsOptions,
    private readonly stored: StoredInvitations,
    private readonly directory: Directory,
    private readonly roles: Roles,
    private readonly suspensions: Suspensions,
    records: FeatureRecords,
  ) {
    this.tickets = records.addressTickets('invitation', invitationLifetime);
  }

  /** It uses nothing up. */
  async open(token: unknown): Promise<InvitationLink | null> {
    const ticket = typeof token === 'string' ? await this.tickets.find(token) : null;
    const invitation = ticket && (await this.invitationOf(ticket));
    if (!invitation) return null;
    if (invitation.organizationId === null) return { ticket, invitation, organization: null };
    const organization = await this.directory.find(invitation.organizationId);
    return organization && { ticket, invitation, organization };
  }

  /** The invitation that this link was mailed for, if it still works. */
  async invitationOf({ detail = '' }: AddressTicket): Promise<StoredInvitation | null> {
    const [id = '', nonce] = detail.split('.');
    const invitation = await this.stored.get(id);
    return invitation && invitation.nonce === nonce && (await this.works(invitation)) ? invitation : null;
  }

  works(invitation: StoredInvitation): Promise<boolean> {
    return this.working([invitation]).then(({ length }) => length > 0);
  }

  /** Those that work. They have few senders between them, and each is looked up once. */
  async working(invitations: StoredInvitation[]): Promise<StoredInvitation[]> {
    const senders = new Map<Id, Sender | null>();
    const working: StoredInvitation[] = [];
    // The oldest first: a sender who has not been suspended since then need not be asked about again.
    for (const one of [...invitations].sort((a, b) => a.sentAt - b.sentAt)) {
      const { organizationId, role, sender: id, sentAt } = one;
      if (id !== null && !senders.has(id)) senders.set(id, await this.#sender(id, organizationId));
      const sender = id === null ? undefined : senders.get(id);
      if (sender === null || (role !== null && !(sender?.roles ?? this.roles.all).includes(role))) continue;
      if (sender) sender.isClear ||= !(await this.suspensions.wasSuspendedSince(sender.user, sentAt));
      if (!sender || sender.isClear) working.push(one);
    }
    return working;
  }

  async #sender(id: Id, organizationId: Id | null): Promise<Sender | null> {
    const user = await this.directory.user(id);
    if (!user) return null;
    const membership = await this.directory.membership(organizationId, id);
    return { user, roles: membership ? this.roles.givenBy(membership.role) : [], isClear: false };
  }
}

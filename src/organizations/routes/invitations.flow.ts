import { Injectable } from '@nestjs/common';
import { FeatureMails, routesOf, view, type Reply, type UserContext } from '../../accounts/contract.js';
import { Invitations } from '../invitations.js';
import { notFound } from '../refusals.js';
import { invitationsPage } from './invitations.pages.js';
import { PAGED, partOf } from './paging.js';
import { CHANGE, IN_ONE, Places, urlIn } from './places.js';

@Injectable()
class InvitationsFlow {
  constructor(
    private readonly invitations: Invitations,
    private readonly places: Places,
    private readonly mails: FeatureMails,
  ) {}

  async listInvitations(context: UserContext): Promise<Reply> {
    const scope = this.#scopeOf(context);
    const organization = await this.places.enter(context);
    const all = await this.invitations.list(scope);
    const { items, links } = await partOf(
      context,
      urlIn(context, organization.id, 'invitations'),
      async ({ after = '', limit }) => all.filter(({ email }) => email > after).slice(0, limit),
      ({ email }) => email,
    );
    return {
      json: items,
      view: view('invitations', invitationsPage, { organization, invitations: items, ...links }),
    };
  }

  async sendInvitation(context: UserContext): Promise<Reply> {
    const { email = '', role } = context.input;
    const json = await this.invitations.send({ ...this.#scopeOf(context), email, role });
    const notice = { notice: 'notice.invitationSent', noticeValues: { email: json.email } };
    return { status: 201, json, redirect: this.#listUrl(context), ...notice };
  }

  async withdrawInvitation(context: UserContext): Promise<Reply> {
    await this.invitations.withdraw(context.input.invitationId!, this.#scopeOf(context));
    return { status: 204, redirect: this.#listUrl(context), notice: 'notice.invitationWithdrawn' };
  }

  #scopeOf({ input, user }: UserContext) {
    if (!this.mails.isOn) throw notFound();
    return { organization: input.organizationId!, by: user };
  }

  #listUrl(context: UserContext): string {
    return urlIn(context, context.input.organizationId!, 'invitations');
  }
}

const INVITATION = { id: 'string', email: 'string', role: 'string' } as const;

export const invitationRoutes = routesOf(InvitationsFlow, {
  listInvitations: {
    ...IN_ONE,
    method: 'GET',
    suffix: '/invitations',
    summary: 'List its open invitations',
    fields: PAGED,
    answers: { 200: [INVITATION] },
    errors: ['not_found', 'role_too_low'],
  },
  sendInvitation: {
    ...CHANGE,
    method: 'POST',
    suffix: '/invitations',
    form: 'listInvitations',
    throttled: 'email',
    summary: 'Invite an address',
    fields: { email: 'string', 'role?': 'string' },
    answers: { 201: INVITATION },
    errors: ['not_found', 'role_too_low', 'already_member', 'email_not_verified'],
  },
  withdrawInvitation: {
    ...CHANGE,
    method: 'DELETE',
    suffix: '/invitations/:invitationId',
    form: 'listInvitations',
    summary: 'Withdraw an invitation',
    answers: { 204: null },
    errors: ['not_found', 'role_too_low'],
  },
});

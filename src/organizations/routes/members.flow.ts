import { Injectable } from '@nestjs/common';
import { FeatureUsers, routesOf, view, type Reply, type UserContext } from '../../accounts/contract.js';
import { Directory, isSameId } from '../directory.js';
import { Organizations } from '../organizations.js';
import { notFound } from '../refusals.js';
import { Roles } from '../roles.js';
import type { Id, Membership } from '../store.js';
import { memberPage, membersPage, type ShownMember } from './members.pages.js';
import { PAGED, partOf } from './paging.js';
import { CHANGE, IN_ONE, Places, urlIn } from './places.js';

@Injectable()
class MembersFlow {
  constructor(
    private readonly organizations: Organizations,
    private readonly directory: Directory,
    private readonly places: Places,
    private readonly roles: Roles,
    private readonly users: FeatureUsers,
  ) {}

  async listMembers(context: UserContext): Promise<Reply> {
    const organization = await this.places.enter(context);
    const { email } = context.request.query;
    const search = typeof email === 'string' ? email.trim() : '';
    const url = urlIn(context, organization.id, 'members');
    const { items, links } = search
      ? { items: await this.#withAddress(organization.id, search), links: { firstUrl: url } }
      : await partOf(
          context,
          url,
          (query) => this.organizations.members(organization.id, query),
          ({ userId }) => userId,
        );
    const json: ShownMember[] = [];
    // One by one, since a column that user objects leave out costs a query.
    for (const one of items) json.push(await this.#shown(one, one.user));
    const members = json.map((one) => ({
      ...one,
      isManaged: this.roles.manages(organization.role, one.role),
    }));
    return { json, view: view('members', membersPage, { organization, members, search, ...links }) };
  }

  async showMember(context: UserContext): Promise<Reply> {
    const organization = await this.places.enter(context);
    const found = await this.directory.membership(organization.id, context.input.userId);
    if (!found) throw notFound();
    const isSelf = isSameId(found.userId, organization.userId);
    const isManaged = this.roles.manages(organization.role, found.role);
    const roles = isSelf ? this.roles.upTo(found.role) : isManaged ? organization.roles : [];
    const member = { ...(await this.#shown(found)), isManaged };
    return { view: view('member', memberPage, { organization, member, roles }) };
  }

  async setMemberRole(context: UserContext): Promise<Reply> {
    const { organizationId = '', userId = '', role = '' } = context.input;
    const changed = await this.organizations.setRole(organizationId, userId, role, { by: context.user });
    return this.#changed(context, changed, 'notice.memberRoleChanged');
  }

  async handOverOrganization(context: UserContext): Promise<Reply> {
    const { organizationId = '', userId = '' } = context.input;
    const changed = await this.organizations.handOver(organizationId, userId, { by: context.user });
    return this.#changed(context, changed, 'notice.organizationHandedOver');
  }

  async removeMember(context: UserContext): Promise<Reply> {
    const { organizationId = '', userId = '' } = context.input;
    await this.organizations.remove(organizationId, userId, { by: context.user });
    return isSameId(userId, this.users.id(context.user))
      ? { status: 204, redirect: context.url('organizations'), notice: 'notice.memberLeft' }
      : { status: 204, redirect: urlIn(context, organizationId, 'members'), notice: 'notice.memberRemoved' };
  }

  async #changed(context: UserContext, membership: Membership, notice: string): Promise<Reply> {
    const redirect = urlIn(context, membership.organizationId, 'members');
    return { json: await this.#shown(membership), redirect, notice };
  }

  async #withAddress(organizationId: Id, typed: string) {
    const member = await this.directory.memberWithAddress(organizationId, typed);
    return member ? [member] : [];
  }

  async #shown({ userId, role }: Membership, known?: object | null): Promise<ShownMember> {
    const user = known === undefined ? await this.directory.user(userId) : known;
    return { userId, email: user ? await this.users.read(user, 'email') : null, role };
  }
}

const MEMBER = { userId: 'id', email: 'string | null', role: 'string' } as const;
const ofOne = { ...CHANGE, suffix: '/members/:userId', form: 'showMember' } as const;

export const memberRoutes = routesOf(MembersFlow, {
  listMembers: {
    ...IN_ONE,
    method: 'GET',
    suffix: '/members',
    summary: 'List its members, or find one by address',
    fields: { ...PAGED, 'email?': 'string' },
    answers: { 200: [MEMBER] },
    errors: ['not_found'],
  },
  showMember: { ...IN_ONE, method: 'GET', suffix: ofOne.suffix, pageOnly: true, errors: ['not_found'] },
  setMemberRole: {
    ...ofOne,
    method: 'PUT',
    summary: "Change a member's role",
    fields: { role: 'string' },
    answers: { 200: MEMBER },
    errors: ['not_found', 'role_too_low', 'last_owner'],
  },
  removeMember: {
    ...ofOne,
    method: 'DELETE',
    summary: 'Remove a member, or leave',
    answers: { 204: null },
    errors: ['not_found', 'role_too_low', 'last_owner', 'still_in_use', 'validation_failed'],
  },
  handOverOrganization: {
    ...ofOne,
    method: 'POST',
    suffix: '/members/:userId/hand-over',
    summary: 'Make a member the owner, and take the second role',
    answers: { 200: MEMBER },
    errors: ['not_found', 'role_too_low', 'validation_failed'],
  },
});

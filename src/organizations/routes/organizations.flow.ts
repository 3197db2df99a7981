import { Injectable } from '@nestjs/common';
import {
  AccountsException,
  FeatureLimits,
  FeatureLogins,
  FeatureUsers,
  FormException,
  routesOf,
  view,
  type Reply,
  type UserContext,
} from '../../accounts/contract.js';
import { Admissions } from '../admissions.js';
import { Organizations } from '../organizations.js';
import { Roles } from '../roles.js';
import type { Organization } from '../store.js';
import { organizationsPage, settingsPage } from './organizations.pages.js';
import { PAGED, partOf } from './paging.js';
import { CHANGE, IN_ONE, ORGANIZATION, Places, urlIn } from './places.js';

const shown = ({ id, name, role }: Organization & { role: string }) => ({ id, name, role });

@Injectable()
class OrganizationsFlow {
  constructor(
    private readonly organizations: Organizations,
    private readonly places: Places,
    private readonly admissions: Admissions,
    private readonly roles: Roles,
    private readonly users: FeatureUsers,
    private readonly logins: FeatureLogins,
    private readonly limits: FeatureLimits,
  ) {}

  async listOrganizations(context: UserContext): Promise<Reply> {
    const { items, links } = await partOf(
      context,
      context.url('organizations'),
      (query) => this.organizations.of(context.user, query),
      ({ id }) => id,
    );
    const currentId = await this.admissions.current.get();
    const data = { organizations: items, currentId, ...links };
    return { json: items, view: view('organizations', organizationsPage, data) };
  }

  async createOrganization(context: UserContext): Promise<Reply> {
    const { user, input, wantsJson } = context;
    await this.limits.take('newOrganizations', this.users.accountId(user));
    const { id, name } = await this.organizations.found(input.name ?? '', user);
    // It exists by now, so this must not make the form look failed.
    if (!wantsJson) await this.admissions.current.set(id).catch(() => undefined);
    const json = { id, name, role: this.roles.owner };
    return {
      status: 201,
      json,
      redirect: urlIn(context, id, 'members'),
      notice: 'notice.organizationCreated',
    };
  }

  async showCurrent(context: UserContext): Promise<Reply> {
    const id = await this.admissions.current.get();
    const isMember = id !== undefined && (await this.organizations.membership(id, context.user));
    if (isMember) return { json: shown(await this.places.enter(context, id)) };
    throw new AccountsException('organization_required', 'error.organization_required');
  }

  async switchOrganization(context: UserContext): Promise<Reply> {
    const { id } = context.input;
    if (id === undefined) throw new FormException({ id: 'error.required' });
    const organization = await this.places.enter(context, id);
    await this.limits.take('organizationChanges', this.users.accountId(context.user));
    await this.admissions.current.set(organization.id);
    await this.users.emit('organizationSwitched', context.user, {
      data: { organizationId: organization.id },
    });
    return { json: shown(organization), redirect: context.wantsJson ? undefined : this.logins.intended() };
  }

  async showSettings(context: UserContext): Promise<Reply> {
    return {
      view: view('organizationSettings', settingsPage, { organization: await this.places.enter(context) }),
    };
  }

  async renameOrganization(context: UserContext): Promise<Reply> {
    const { user, input } = context;
    const { id, name } = await this.organizations.rename(input.organizationId!, input.name ?? '', {
      by: user,
    });
    const json = { id, name, role: this.roles.owner };
    return { json, redirect: urlIn(context, id, 'settings'), notice: 'notice.organizationRenamed' };
  }

  async deleteOrganization({ user, input, url }: UserContext): Promise<Reply> {
    await this.organizations.delete(input.organizationId!, { by: user });
    return { status: 204, redirect: url('organizations'), notice: 'notice.organizationDeleted' };
  }
}

export const organizationRoutes = routesOf(OrganizationsFlow, {
  listOrganizations: {
    method: 'GET',
    path: 'organizations',
    access: 'user',
    summary: "List the user's organisations",
    fields: PAGED,
    answers: { 200: [ORGANIZATION] },
  },
  createOrganization: {
    method: 'POST',
    path: 'organizations',
    access: 'user',
    form: 'listOrganizations',
    throttled: 'name',
    summary: 'Found an organisation',
    fields: { name: 'string' },
    answers: { 201: ORGANIZATION },
    errors: ['not_found'],
  },
  showSettings: { ...IN_ONE, method: 'GET', suffix: '/settings', pageOnly: true, errors: ['not_found'] },
  // Before the DELETE, since a POST that names no method means the first route at its path.
  renameOrganization: {
    ...CHANGE,
    method: 'PUT',
    form: 'showSettings',
    summary: 'Rename an organisation',
    fields: { name: 'string' },
    answers: { 200: ORGANIZATION },
    errors: ['not_found', 'role_too_low'],
  },
  deleteOrganization: {
    ...CHANGE,
    method: 'DELETE',
    form: 'showSettings',
    summary: 'Delete an organisation',
    answers: { 204: null },
    errors: ['not_found', 'role_too_low', 'still_in_use', 'validation_failed'],
  },
  showCurrent: {
    method: 'GET',
    path: 'currentOrganization',
    access: 'user',
    form: 'listOrganizations',
    summary: "This login's current organisation",
    answers: { 200: ORGANIZATION },
    errors: ['organization_required', 'not_found'],
  },
  switchOrganization: {
    method: 'PUT',
    path: 'currentOrganization',
    access: 'user',
    form: 'listOrganizations',
    throttled: 'form',
    summary: 'Switch to an organisation',
    fields: { id: 'id' },
    answers: { 200: ORGANIZATION },
    errors: ['not_found'],
  },
});

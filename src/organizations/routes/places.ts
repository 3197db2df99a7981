import { Injectable } from '@nestjs/common';
import { FeatureMails, FeatureUsers, type ActionContext, type UserContext } from '../../accounts/contract.js';
import { Directory } from '../directory.js';
import { notFound } from '../refusals.js';
import { Roles } from '../roles.js';
import type { Id, Organization } from '../store.js';

/** An organisation, as one of its pages shows it to a member. */
export interface ShownOrganization extends Organization {
  /** The member's own. */
  role: string;
  userId: Id;
  isOwner: boolean;
  /** The roles that they may give. */
  roles: string[];
  mayInvite: boolean;
}

/** Such as `/organizations/7/members/12`. */
export function urlIn({ url }: Pick<ActionContext, 'url'>, id: Id, ...parts: Id[]): string {
  return [url('organizations', String(id)), ...parts.map((part) => encodeURIComponent(part))].join('/');
}

export const IN_ONE = { path: 'organizations', param: 'organizationId', access: 'user' } as const;
export const ORGANIZATION = { id: 'id', name: 'string', role: 'string' } as const;
/** For a change to an organisation. An impersonator is refused, or they could make themselves a member for good. */
export const CHANGE = { ...IN_ONE, changesCredential: true, throttled: 'form' } as const;

/** The organisation in a route's path. */
@Injectable()
export class Places {
  constructor(
    private readonly directory: Directory,
    private readonly roles: Roles,
    private readonly users: FeatureUsers,
    private readonly mails: FeatureMails,
  ) {}

  /** Throws a 404 for an outsider. */
  async enter({ user, input }: UserContext, id: unknown = input.organizationId): Promise<ShownOrganization> {
    const membership = await this.directory.membership(id, this.users.id(user));
    const organization = membership && (await this.directory.find(membership.organizationId));
    if (!organization) throw notFound();
    const { role, userId } = membership;
    const roles = this.roles.givenBy(role);
    const mayInvite = this.mails.isOn && roles.length > 0;
    return { ...organization, role, userId, isOwner: role === this.roles.owner, roles, mayInvite };
  }
}

import type { FieldOptions } from '../accounts/index.js';
import type { Invitation } from './invitations.js';
import type { InvitationStep } from './routes/accept.pages.js';
import type { ShownMember } from './routes/members.pages.js';
import type { ListLinks } from './routes/paging.js';
import type { ShownOrganization } from './routes/places.js';
import type { Id, Organization } from './store.js';
import type { en } from './texts.js';

export { CurrentMembership, MinimumRole, OrganizationParam } from './decorators.js';
export { Invitations, type Invitation } from './invitations.js';
export { MemberGuard } from './member.guard.js';
export type { OrganizationsOptions } from './options.js';
export { organizations } from './organizations.feature.js';
export { Organizations, type Member } from './organizations.js';
export type { ListQuery, Membership, Organization, OrganizationStore } from './store.js';

declare module '../accounts/contract.js' {
  interface PageData {
    organizations: ListLinks & { organizations: (Organization & { role: string })[]; currentId?: Id };
    organizationSettings: { organization: ShownOrganization };
    /** `search` is the address that was looked for, or `''`. */
    members: ListLinks & {
      organization: ShownOrganization;
      members: (ShownMember & { isManaged: boolean })[];
      search: string;
    };
    /** `roles` are those that the visitor may give to this member. */
    member: {
      organization: ShownOrganization;
      member: ShownMember & { isManaged: boolean };
      roles: string[];
    };
    invitations: ListLinks & { organization: ShownOrganization; invitations: Invitation[] };
    /** `sender` is an address. `fields` are those of sign-up. */
    invitation: {
      token: string;
      email: string;
      organization?: Organization;
      role?: string;
      sender: string | null;
      next: InvitationStep;
      fields: FieldOptions[];
    };
    invitationExpired: object;
  }
  interface FeatureNames {
    organizations: {
      paths: 'organizations' | 'currentOrganization' | 'invitation';
      actions:
        | 'createOrganization'
        | 'renameOrganization'
        | 'deleteOrganization'
        | 'switchOrganization'
        | 'setMemberRole'
        | 'removeMember'
        | 'handOverOrganization'
        | 'sendInvitation'
        | 'withdrawInvitation'
        | 'acceptInvitation';
      errors:
        | 'role_too_low'
        | 'invitation_for_another'
        | 'sign_up_closed'
        | 'not_found'
        | 'organization_required'
        | 'still_in_use'
        | 'last_owner'
        | 'already_member';
      limits:
        | 'newOrganizations'
        | 'organizationChanges'
        | 'invitationsByUser'
        | 'invitationsByVisitor'
        | 'invitationsByOrganization';
      events:
        | 'organizationCreated'
        | 'organizationRenamed'
        | 'organizationDeleted'
        | 'organizationSwitched'
        | 'organizationHandedOver'
        | 'memberAdded'
        | 'memberRoleChanged'
        | 'memberRemoved'
        | 'memberLeft'
        | 'invitationSent'
        | 'invitationWithdrawn'
        | 'invitationAccepted';
      mails: 'invitation' | 'appInvitation';
      links: 'invitation';
      texts: keyof typeof en;
    };
  }
}

import { defineFeature, type Feature } from '../accounts/contract.js';
import { Admissions } from './admissions.js';
import { Changes } from './changes.js';
import { Departures } from './departures.js';
import { Directory } from './directory.js';
import { InvitationChecks } from './invitation-checks.js';
import { Invitations } from './invitations.js';
import { Joining } from './joining.js';
import { Members } from './members.js';
import { checkOptions, OPTIONS, type OrganizationsOptions } from './options.js';
import { Organizations } from './organizations.js';
import { Owners } from './owners.js';
import { Roles } from './roles.js';
import { acceptRoutes } from './routes/accept.flow.js';
import { invitationRoutes } from './routes/invitations.flow.js';
import { memberRoutes } from './routes/members.flow.js';
import { organizationRoutes } from './routes/organizations.flow.js';
import { css } from './routes/parts.js';
import { Places } from './routes/places.js';
import { StartUp } from './start-up.js';
import { StoredInvitations } from './stored-invitations.js';
import { TableStore } from './table-store.js';
import { en, ja } from './texts.js';

/** Groups of users with roles, and invitations. List it in the `features` of `AccountsModule`. */
export function organizations(options: OrganizationsOptions = {}): Feature {
  checkOptions(options);
  const settingsPages = [
    'organizations',
    'organizationSettings',
    'members',
    'member',
    'invitations',
  ] as const;
  return defineFeature('organizations', {
    default: 'always',
    paths: {
      organizations: '/organizations',
      currentOrganization: '/user/current-organization',
      invitation: '/invitations',
    },
    pages: [...settingsPages, 'invitation', 'invitationExpired'],
    links: ['invitation'],
    texts: { en, ja },
    errors: {
      role_too_low: 403,
      invitation_for_another: 403,
      sign_up_closed: 403,
      not_found: 404,
      organization_required: 404,
      still_in_use: 409,
      last_owner: 422,
      already_member: 422,
    },
    limits: {
      newOrganizations: [100, '1d'],
      organizationChanges: [600, '1h'],
      invitationsByUser: [50, '1d'],
      invitationsByVisitor: [200, '1d'],
      invitationsByOrganization: [200, '1d'],
    },
    events: [
      'organizationCreated',
      'organizationRenamed',
      'organizationDeleted',
      'organizationSwitched',
      'organizationHandedOver',
      'memberAdded',
      'memberRoleChanged',
      'memberRemoved',
      'memberLeft',
      'invitationSent',
      'invitationWithdrawn',
      'invitationAccepted',
    ],
    routes: [...organizationRoutes, ...memberRoutes, ...invitationRoutes, ...acceptRoutes],
    refuses: { deleteAccount: ['last_owner'] },
    providers: [
      { provide: OPTIONS, useValue: options },
      { provide: Roles, useValue: new Roles([...(options.roles ?? ['owner', 'admin', 'member'])]) },
      ...(options.store ? [] : [TableStore]),
      Changes,
      Departures,
      Directory,
      InvitationChecks,
      Joining,
      Members,
      Owners,
      Places,
      StartUp,
      StoredInvitations,
    ],
    exports: [Organizations, Invitations, Admissions],
    tab: { pages: [...settingsPages], path: 'organizations', label: 'organizations.title', group: 'top' },
    css,
  });
}

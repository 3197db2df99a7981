import { Inject, Injectable, Logger, Optional, type OnApplicationBootstrap } from '@nestjs/common';
import { ApplicationConfig, Reflector } from '@nestjs/core';
import { FeatureHost, FeatureMails } from '../accounts/contract.js';
import { SignUp } from '../accounts/index.js';
import { Admissions, doubtAbout } from './admissions.js';
import { MINIMUM_ROLE, PARAMETER } from './decorators.js';
import { MemberGuard } from './member.guard.js';
import { parametersIn } from './named-organization.js';
import { misconfigured, OPTIONS, type OrganizationsOptions } from './options.js';
import { Roles } from './roles.js';

const logger = new Logger('Gatehouse');
const reflector = new Reflector();

/** Says at start-up where the app would lose a protection, or a part of the feature. */
@Injectable()
export class StartUp implements OnApplicationBootstrap {
  constructor(
    @Inject(OPTIONS) { inviteOnly }: OrganizationsOptions,
    private readonly host: FeatureHost,
    private readonly roles: Roles,
    private readonly admissions: Admissions,
    private readonly app: ApplicationConfig,
    mails: FeatureMails,
    @Optional() signUp?: SignUp,
  ) {
    if (inviteOnly && !(signUp && mails.isOn))
      throw misconfigured(
        'inviteOnly',
        `needs AccountsModule's "registration" and "mail", or nobody could join.`,
      );
    if (inviteOnly) signUp!.requireInvitation();
    if (!mails.isOn) logger.warn(`organizations() has no invitations, since AccountsModule has no "mail".`);
  }

  onApplicationBootstrap(): void {
    const unsaid: string[] = [];
    const isGlobal = this.app.getGlobalGuards().some(isMemberGuard);
    for (const { name, paths, targets, guards, skipsGuards } of this.host.appRoutes()) {
      const isGuarded = guards.some(isMemberGuard);
      if (skipsGuards && (isGuarded || reflector.get(MINIMUM_ROLE, targets[0]!)))
        throw new Error(
          `${name} is open to all, until GraphQLModule has fieldResolverEnhancers: ['guards'].`,
        );
      if (skipsGuards) continue;
      const minimum = reflector.getAllAndOverride<[string] | undefined>(MINIMUM_ROLE, targets);
      if (minimum && !isGuarded && !isGlobal)
        throw new Error(`${name} has @MinimumRole(), which does nothing without @UseGuards(MemberGuard).`);
      if (minimum && !this.roles.all.includes(minimum[0]))
        throw new Error(
          `${name} has @MinimumRole('${minimum[0]}'). Use one of: ${this.roles.all.join(', ')}.`,
        );
      if (!isGuarded || reflector.getAllAndOverride(PARAMETER, targets)) continue;
      for (const { names, doubt } of paths.map((path) => parametersIn(path, this.admissions.table))) {
        if (names.includes('organizationId')) continue;
        if (doubt) logger.warn(doubtAbout(name, doubt));
        else if (names.length > 0) unsaid.push(name);
      }
    }
    if (unsaid.length > 0)
      logger.warn(
        `MemberGuard goes by X-Organization or the current organisation on ${[...new Set(unsaid)].join(', ')}. If a ` +
          `parameter in such a path is an organisation's id, outsiders get in: name it by @OrganizationParam('name'). ` +
          'If none is, say so by @OrganizationParam(null).',
      );
  }
}

function isMemberGuard(guard: unknown): boolean {
  const instance: unknown = typeof guard === 'function' ? Object.create(guard.prototype as object) : guard;
  return instance instanceof MemberGuard;
}

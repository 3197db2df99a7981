import { AbilityBuilder, createMongoAbility, subject } from '@casl/ability';
import {
  Controller,
  Delete,
  ForbiddenException,
  Inject,
  NotFoundException,
  Param,
  UseGuards,
} from '@nestjs/common';
import { SessionAuthGuard } from 'nestjs-gatehouse';
import { CurrentMembership, MemberGuard, type Membership } from 'nestjs-gatehouse/organizations';

type Project = { organizationId: number; leadId: number };

function abilityOf({ organizationId, userId, role }: Membership) {
  const { can, build } = new AbilityBuilder(createMongoAbility);
  can('read', 'Project', { organizationId });
  can('delete', 'Project', { organizationId, leadId: userId });
  if (['owner', 'admin'].includes(role)) can('delete', 'Project', { organizationId });
  return build();
}

@Controller('organizations/:organizationId/projects')
@UseGuards(SessionAuthGuard, MemberGuard)
export class ProjectsController {
  constructor(@Inject('projects') private readonly projects: Map<string, Project>) {}

  @Delete(':id')
  remove(@CurrentMembership() membership: Membership, @Param('id') id: string) {
    const [ability, project] = [abilityOf(membership), this.projects.get(id)];
    if (!project || ability.cannot('read', subject('Project', project))) throw new NotFoundException();
    if (ability.cannot('delete', subject('Project', project))) throw new ForbiddenException();
    this.projects.delete(id);
  }
}

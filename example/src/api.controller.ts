import { Controller, Get, UseGuards } from '@nestjs/common';
import { Abilities, AuthGuard, CurrentUser } from 'nestjs-gatehouse';
import { Member } from './member.entity.js';

@Controller('api')
@UseGuards(AuthGuard('api', 'app'))
export class ApiController {
  @Get('me')
  @Abilities('profile:read')
  me(@CurrentUser() member: Member) {
    return member;
  }
}

import { Controller, Get, UseGuards } from '@nestjs/common';
import { Abilities, CurrentUser, TokenAuthGuard } from 'nestjs-gatehouse';
import { Member } from './member.entity.js';

@Controller('api')
@UseGuards(TokenAuthGuard)
export class ApiController {
  @Get('me')
  @Abilities('profile:read')
  me(@CurrentUser() member: Member) {
    return member;
  }
}

import {
  BadRequestException,
  Body,
  Controller,
  Get,
  NotFoundException,
  Param,
  ParseIntPipe,
  Post,
  Query,
  Redirect,
  UseGuards,
} from '@nestjs/common';
import { AuthGuard, AuthService, Suspensions } from 'nestjs-gatehouse';
import { PasswordReset, TwoFactor } from 'nestjs-gatehouse/accounts';
import { DataSource } from 'typeorm';
import { Translator, type Translate } from './language.js';
import { Member } from './member.entity.js';
import { MAX_REASON, memberPage } from './staff-views.js';

const backTo = (id: number, done: string) => ({ url: `/admin/members/${id}?done=${done}` });

/** What an admin does to a member. The audit log names the admin by itself, since the route's guard admitted them. */
@Controller('admin/members/:id')
@UseGuards(AuthGuard('admin'))
export class StaffController {
  constructor(
    private readonly auth: AuthService,
    private readonly suspensions: Suspensions,
    private readonly passwordReset: PasswordReset,
    private readonly twoFactor: TwoFactor,
    private readonly db: DataSource,
  ) {}

  @Get()
  async show(
    @Translator() t: Translate,
    @Param('id', ParseIntPipe) id: number,
    @Query('done') done?: string,
  ) {
    const member = await this.find(id);
    const suspension = await this.suspensions.find(member);
    return memberPage(t, member, { suspension, hasTwoFactor: await this.twoFactor.isEnabled(member), done });
  }

  @Post('suspend')
  @Redirect()
  async suspend(@Param('id', ParseIntPipe) id: number, @Body('reason') reason: unknown) {
    if (typeof reason !== 'string' || !reason || reason.length > MAX_REASON)
      throw new BadRequestException(`Give a reason of up to ${MAX_REASON} characters.`);
    await this.suspensions.suspend(await this.toChange(id), { reason });
    return backTo(id, 'suspended');
  }

  @Post('lift')
  @Redirect()
  async lift(@Param('id', ParseIntPipe) id: number) {
    await this.suspensions.lift(await this.toChange(id));
    return backTo(id, 'lifted');
  }

  @Post('force-reset')
  @Redirect()
  async forceReset(@Param('id', ParseIntPipe) id: number) {
    const isSent = await this.passwordReset.force(await this.toChange(id));
    return backTo(id, isSent ? 'forced' : 'unsent');
  }

  @Post('reset-two-factor')
  @Redirect()
  async resetTwoFactor(@Param('id', ParseIntPipe) id: number) {
    await this.twoFactor.disable(await this.toChange(id));
    return backTo(id, 'twoFactor');
  }

  private async find(id: number) {
    const member = await this.db.getRepository(Member).findOneBy({ id });
    if (!member) throw new NotFoundException();
    return member;
  }

  /** All of these are refused while the admin still acts as a member. */
  private async toChange(id: number) {
    await this.auth.guard('web').stopImpersonating();
    return this.find(id);
  }
}

import {
  Controller,
  Get,
  NotFoundException,
  Param,
  ParseIntPipe,
  Post,
  Redirect,
  UseGuards,
} from '@nestjs/common';
import { AuthGuard, AuthService } from 'nestjs-gatehouse';
import { html } from 'nestjs-gatehouse/accounts';
import { DataSource } from 'typeorm';
import { Translator, type Translate } from './language.js';
import { Member } from './member.entity.js';
import { backToAdmin, page } from './views.js';

/** Lets an admin see the app as a member does. */
@Controller('admin/members')
@UseGuards(AuthGuard('admin'))
export class SupportController {
  constructor(
    private readonly auth: AuthService,
    private readonly db: DataSource,
  ) {}

  @Get()
  async members(@Translator() t: Translate) {
    const members = await this.db.getRepository(Member).find({ order: { id: 'ASC' }, take: 100 });
    const rows = members.map(
      ({ id, name, email }) =>
        html`<li>
          <div>
            <a href="/admin/members/${id}"><strong id="member-${id}">${name}</strong></a>
            <p>${email}</p>
          </div>
          <form method="post" action="/admin/members/${id}/impersonate">
            <button type="submit" class="button quiet" aria-describedby="member-${id}">
              ${t('Act as', '代理操作')}
            </button>
          </form>
        </li>`,
    );
    const content = html`<ul class="list">
        ${rows}
      </ul>
      ${backToAdmin(t)}`;
    return page(t, t('Members', '会員'), content, 'wide');
  }

  @Post(':id/impersonate')
  @Redirect('/dashboard')
  async impersonate(@Param('id', ParseIntPipe) id: number) {
    const member = await this.db.getRepository(Member).findOneBy({ id });
    if (!member) throw new NotFoundException();
    const members = this.auth.guard('web');
    // The admin may have come back to the list while acting as somebody.
    await members.stopImpersonating();
    await members.impersonate(member);
  }
}

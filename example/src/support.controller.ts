import {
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
import { AuditLog, AuthGuard, AuthService, type AuditEntry } from 'nestjs-gatehouse';
import { html } from 'nestjs-gatehouse/accounts';
import { DataSource } from 'typeorm';
import { Member } from './member.entity.js';
import { page } from './views.js';

const PAGE_SIZE = 20;

/** What an admin needs to help a member. */
@Controller('admin')
@UseGuards(AuthGuard('admin'))
export class SupportController {
  constructor(
    private readonly auth: AuthService,
    private readonly log: AuditLog,
    private readonly db: DataSource,
  ) {}

  @Get('members')
  async members() {
    const members = await this.db.getRepository(Member).find({ order: { id: 'ASC' }, take: 100 });
    const rows = members.map(
      ({ id, name, email }) =>
        html`<li>
          <div>
            <strong>${name}</strong>
            <p>${email}</p>
          </div>
          <form method="post" action="/admin/members/${id}/impersonate">
            <button type="submit" class="button quiet">Act as member ${id}</button>
          </form>
        </li>`,
    );
    return page(
      'Members',
      html`<ul class="list">
        ${rows}
      </ul>`,
    );
  }

  @Post('members/:id/impersonate')
  @Redirect('/dashboard')
  async impersonate(@Param('id', ParseIntPipe) id: number) {
    const member = await this.db.getRepository(Member).findOneBy({ id });
    if (!member) throw new NotFoundException();
    await this.auth.guard('web').impersonate(member);
  }

  @Get('log')
  async entries(@Query('before') before?: string) {
    const entries = await this.log.list({ before, limit: PAGE_SIZE });
    const last = entries[PAGE_SIZE - 1];
    return page(
      'Audit log',
      html`<ul class="list">
          ${entries.map(row)}
        </ul>
        ${last && html`<a class="button quiet" href="?before=${last.at.toISOString()}">Older</a>`}`,
    );
  }
}

function row({ type, action, at, guard, user, actor, ip }: AuditEntry) {
  const who = user === null ? 'nobody' : `${guard === 'admin' ? 'admin' : 'member'} ${user}`;
  const details = [
    actor === null ? who : `admin ${actor} as ${who}`,
    at.toISOString().slice(0, 19).replace('T', ' '),
    ip,
  ];
  return html`<li>
    <div>
      <strong>${type}${action && `: ${action}`}</strong>
      <p>${details.map((detail) => detail && html`<span>${detail}</span>`)}</p>
    </div>
  </li>`;
}

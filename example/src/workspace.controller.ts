import { Controller, Get, UseGuards } from '@nestjs/common';
import { SessionAuthGuard } from 'nestjs-gatehouse';
import { html } from 'nestjs-gatehouse/accounts';
import { CurrentMembership, MemberGuard, type Membership } from 'nestjs-gatehouse/organizations';
import { DataSource } from 'typeorm';
import { Translator, type Translate } from './language.js';
import { Organization } from './organization.entities.js';
import { page, tiles } from './views.js';

/** A page of the current organisation. Somebody who has none is sent to found or choose one. */
@Controller('workspace')
@UseGuards(SessionAuthGuard, MemberGuard)
export class WorkspaceController {
  constructor(private readonly db: DataSource) {}

  @Get()
  async home(@Translator() t: Translate, @CurrentMembership() { organizationId, role }: Membership) {
    const id = Number(organizationId);
    const { name } = await this.db.getRepository(Organization).findOneByOrFail({ id });
    const intro = t(
      `Only its members can open this page. Your role is "${role}".`,
      `この組織のメンバーだけが開けるページです。あなたの役割は「${role}」です。`,
    );
    return page(
      t,
      name,
      html`<p>${intro}</p>
        ${tiles(
          [
            `/organizations/${id}/members`,
            t('Members', 'メンバー'),
            t('See who is in it.', '所属している人を確認'),
          ],
          [
            '/dashboard',
            t('Dashboard', 'ダッシュボード'),
            t('Go back to your account.', '自分のアカウントに戻る'),
          ],
        )}`,
    );
  }
}

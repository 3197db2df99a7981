import type { Suspension } from 'nestjs-gatehouse';
import { html, type Html } from 'nestjs-gatehouse/accounts';
import type { Translate } from './language.js';
import type { Member } from './member.entity.js';
import { page } from './views.js';

export const MAX_REASON = 200;

const NOTICES = new Map<unknown, [en: string, ja: string]>([
  ['suspended', ['The member has been suspended.', '利用を停止しました。']],
  ['lifted', ['The suspension has been lifted.', '利用停止を解除しました。']],
  [
    'forced',
    ['The password is void, and a link is on its way.', 'パスワードを無効にし、リンクを送信しました。'],
  ],
  [
    'unsent',
    [
      'The password is void, but the mail was refused.',
      'パスワードは無効にしましたが、メールを送信できませんでした。',
    ],
  ],
  ['twoFactor', ['Two-factor has been turned off.', '2段階認証を無効にしました。']],
]);

interface Standing {
  suspension: Suspension | null;
  hasTwoFactor: boolean;
  /** What the admin has just done. */
  done?: string;
}

/** One member, as an admin sees them. */
export function memberPage(t: Translate, { id, name, email }: Member, standing: Standing): string {
  const { suspension, hasTwoFactor, done } = standing;
  const section = (action: string, title: string, text: string, submit: string, fields?: Html) =>
    html`<section>
      <h2>${title}</h2>
      <p>${text}</p>
      <form method="post" action="/admin/members/${id}/${action}">
        ${fields}
        <button type="submit" class="button ${action === 'lift' ? 'quiet' : 'danger'}">${submit}</button>
      </form>
    </section>`;
  const access = suspension
    ? section(
        'lift',
        t('Suspended', '利用停止中'),
        t(`Reason: ${suspension.reason}`, `理由：${suspension.reason}`),
        t('Lift the suspension', '利用停止を解除'),
      )
    : section(
        'suspend',
        t('Suspension', '利用停止'),
        t(
          'Ends every login, and keeps them out until you lift it.',
          'すべてのログインを終了し、解除するまで利用できなくします。',
        ),
        t('Suspend', '利用を停止'),
        html`<div class="field">
          <label for="reason">${t('Reason, which only staff see', '理由（本人には表示されません）')}</label>
          <input id="reason" name="reason" maxlength="${MAX_REASON}" required />
        </div>`,
      );
  const password = section(
    'force-reset',
    t('Password', 'パスワード'),
    t(
      'Voids it, ends every login, and mails a link to choose a new one.',
      'パスワードを無効にしてすべてのログインを終了し、再設定のリンクを送ります。',
    ),
    t('Force a reset', '再設定を求める'),
  );
  const twoFactor = section(
    'reset-two-factor',
    t('Two-factor', '2段階認証'),
    t('For a member who has lost their phone.', '端末をなくした会員のための操作です。'),
    t('Turn two-factor off', '2段階認証を無効にする'),
  );
  const notice = NOTICES.get(done);
  const content = html`${notice && html`<p class="${done === 'unsent' ? 'alert' : 'notice'}" role="status">${t(...notice)}</p>`}
    <p>${email}</p>
    ${access} ${password} ${hasTwoFactor && twoFactor}
    <p class="aside"><a href="/admin/members">${t('Back to the members', '会員の一覧に戻る')}</a></p>`;
  return page(t, name, content);
}

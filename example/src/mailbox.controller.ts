import { Controller, Get } from '@nestjs/common';
import { html, type Mail, type MailTransport } from 'nestjs-gatehouse/accounts';
import { Translator, type Translate } from './language.js';
import { page } from './views.js';

const mails: Mail[] = [];

/** Keeps the latest mails, so the example needs no mail server. A real app passes nodemailer's createTransport(). */
export const mailbox: MailTransport = {
  sendMail(mail) {
    mails.unshift(mail);
    mails.splice(20);
  },
};

/** For development only: it shows everybody's links to anybody. */
@Controller('dev/mails')
export class MailboxController {
  @Get()
  list(@Translator() t: Translate) {
    const items = mails.map(({ to, subject, text }) => {
      const [before, link, after] = text.split(/(http\S+)/);
      return html`<section>
        <h2>${subject}</h2>
        <p>${t(`To ${to}`, `宛先：${to}`)}</p>
        <pre>${before}${link && html`<a href="${link}">${link}</a>`}${after}</pre>
      </section>`;
    });
    return page(
      t,
      t('Mails', 'メール'),
      html`<p>${t('What the app has sent, newest first.', 'アプリが送信したメールです（新しい順）。')}</p>
        ${items}`,
      'wide',
    );
  }
}

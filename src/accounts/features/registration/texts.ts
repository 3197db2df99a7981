export const en = {
  'login.noAccount': 'New here?',
  'login.register': 'Create an account',
  'register.title': 'Create your account',
  'register.submit': 'Create account',
  'register.hasAccount': 'Already have an account?',
  'notice.checkInbox': 'Almost done. We have sent you a mail with the next step.',
  'notice.checkInbox.detailed': 'Almost done. Look for our mail to {email}, which has the next step.',
  'notice.registered': 'Your account has been created.',
  'notice.checkInbox.action': 'Wrong address?',
  'error.invitation_required': 'You need an invitation to create an account here.',
  'mail.alreadyRegistered.subject': 'You already have an account',
  'mail.alreadyRegistered.body':
    'Somebody tried to sign up for {app} with this address, which already has an account. Nothing has changed.',
  'mail.alreadyRegistered.action': 'Log in',
  'mail.addressUnavailable.subject': 'We could not create your account',
  'mail.addressUnavailable.body':
    'Somebody tried to sign up for {app} with this address, which belongs to a closed or suspended account. Use another address, or contact us. If it was not you, ignore this mail.',
};

export const ja: typeof en = {
  'login.noAccount': 'はじめての方は',
  'login.register': 'アカウントを作成',
  'register.title': 'アカウントの作成',
  'register.submit': 'アカウントを作成',
  'register.hasAccount': 'アカウントをお持ちの方は',
  'notice.checkInbox': 'メールをお送りしました。内容に沿って手続きを続けてください。',
  'notice.checkInbox.detailed': '{email} 宛てのメールをご確認のうえ、手続きを続けてください。',
  'notice.registered': 'アカウントを作成しました。',
  'notice.checkInbox.action': 'アドレスを修正する',
  'error.invitation_required': 'アカウントの作成には招待が必要です。',
  'mail.alreadyRegistered.subject': 'すでにアカウントをお持ちです',
  'mail.alreadyRegistered.body':
    'このアドレスで{app}への登録が試みられましたが、すでにアカウントがあります。アカウントに変更はありません。',
  'mail.alreadyRegistered.action': 'ログイン',
  'mail.addressUnavailable.subject': 'アカウントを作成できませんでした',
  'mail.addressUnavailable.body':
    'このアドレスで{app}への登録が試みられましたが、退会済みまたは停止中のアカウントで使われています。別のアドレスを使うか、お問い合わせください。お心当たりがない場合は、このメールを破棄してください。',
};

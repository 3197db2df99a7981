export const en = {
  'verifyEmail.title': 'Verify your e-mail address',
  'verifyEmail.intro':
    'To go on, open the verification link for {email}. If you have none, we can send one now.',
  'verifyEmail.submit': 'Send a new link',
  'verifyEmail.change': 'Wrong address?',
  'confirmEmail.title': 'Is this your address?',
  'confirmEmail.intro': 'Confirm that {email} is yours, and that you made this account.',
  'confirmEmail.passwordIntro':
    'There has been more than one sign-up with {email}. Choose a password, so that only you can log in.',
  'error.passwordNeeded': 'Choose a password for this account.',
  'confirmEmail.submit': 'Verify my address',
  'notice.verificationSent': 'A new link is on its way.',
  'notice.verified': 'Your address is verified. You can log in now.',
  'notice.verifiedAsFirst':
    'Your address is verified. It was signed up more than once, and the account keeps the details of the first time, such as the name.',
  'mail.verifyEmail.subject': 'Verify your e-mail address',
  'mail.verifyEmail.body':
    'Confirm this address for your {app} account. If you made no account, ignore this mail.',
  'mail.verifyEmail.action': 'Verify my address',
  'alreadyVerified.title': 'Already verified',
  'alreadyVerified.intro': '{email} is verified, so this link has done its job.',
  'alreadyVerified.continue': 'Continue',
  'linkExpired.logIn': 'Log in to get a new link',
  'linkUsed.verified': '{email} is verified.',
};

export const ja: typeof en = {
  'verifyEmail.title': 'メールアドレスの確認',
  'verifyEmail.intro':
    '続けるには、{email} 宛ての確認リンクを開いてください。届いていない場合は再送できます。',
  'verifyEmail.submit': 'リンクを再送',
  'verifyEmail.change': 'アドレスを修正する',
  'confirmEmail.title': 'アドレスの確認を完了',
  'confirmEmail.intro':
    '{email} がご自身のアドレスで、このアカウントをご自身で作成した場合は、ボタンを押してください。',
  'confirmEmail.passwordIntro':
    '{email} での登録が複数回ありました。ご本人だけがログインできるよう、パスワードを設定してください。',
  'error.passwordNeeded': 'このアカウントのパスワードを設定してください。',
  'confirmEmail.submit': 'アドレスを確認する',
  'notice.verificationSent': '新しいリンクをお送りしました。',
  'notice.verified': 'メールアドレスを確認しました。ログインしてください。',
  'notice.verifiedAsFirst':
    'メールアドレスを確認しました。登録が複数回あったため、名前などは最初の登録の内容になっています。',
  'mail.verifyEmail.subject': 'メールアドレスの確認',
  'mail.verifyEmail.body':
    '{app}のアカウントに使うアドレスを確認してください。お心当たりがない場合は、このメールを破棄してください。',
  'mail.verifyEmail.action': 'アドレスを確認する',
  'alreadyVerified.title': '確認済みです',
  'alreadyVerified.intro': '{email} はすでに確認されています。',
  'alreadyVerified.continue': '続ける',
  'linkExpired.logIn': 'ログインして新しいリンクを受け取る',
  'linkUsed.verified': '{email} を確認しました。',
};

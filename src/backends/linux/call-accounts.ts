// This table says how the tracers treat each Linux system call. A test fails if a call is in no row, or in two.
import { FILE_CALLS, REFUSED_CALLS, UNCOUNTED_CALLS, UNSEEN_CALLS } from './call-table.ts'

const names = (text: string): string[] => text.trim().split(/\s+/)

export const CALL_ACCOUNTS = {
  op: Object.keys(FILE_CALLS),
  refused: Object.keys(REFUSED_CALLS),
  followed: UNCOUNTED_CALLS,
  unseen: Object.keys(UNSEEN_CALLS),
  harmless: [
    // These need a ring or a context, and the calls that create one are refused.
    ...names(`
      io_destroy io_getevents io_pgetevents io_submit io_cancel io_uring_enter io_uring_register`),
    // These start, replace or end a process, and the tracers follow that through process events.
    ...names(`
      clone clone3 fork vfork execve execveat exit exit_group`),
    // The tracers ask the kernel for the working directory, and the umask shows in the modes of new files.
    ...names(`
      getcwd chdir fchdir umask`),
    // These give advice or ask for information, and change no file.
    ...names(`
      readahead fadvise64 cachestat mincore name_to_handle_at file_getattr ustat sysfs statmount listmount quotactl
      quotactl_fd lookup_dcookie poll ppoll select pselect6 inotify_add_watch fanotify_mark landlock_add_rule`),
    // These act on an existing mapping, and the report already has a note for any `mmap` of a sandbox file.
    ...names(`
      munmap mremap mprotect pkey_mprotect madvise process_madvise remap_file_pages mseal`),
    // These work only on pipes and sockets. A name that `bind` creates shows in the final tree.
    ...names(`
      tee vmsplice bind connect recvmsg recvmmsg`),
    // These prepare or undo a mount or a swap file. The report has a note for the call that activates either.
    ...names(`
      umount2 fsopen fsconfig fsmount fspick mount_setattr setns swapoff`),
    // For these, the kernel reads the file by itself, as it does when it loads a program.
    ...names(`
      uselib finit_module kexec_file_load`),
  ],
  touchesNoFile: names(`
    brk rt_sigaction rt_sigprocmask rt_sigreturn pipe sched_yield shmget shmat shmctl pause nanosleep getitimer
    alarm setitimer getpid socket accept sendto recvfrom shutdown listen getsockname getpeername socketpair
    setsockopt getsockopt wait4 kill uname semget semop semctl shmdt msgget msgsnd msgrcv msgctl gettimeofday
    getrlimit getrusage sysinfo times ptrace getuid syslog getgid setuid setgid geteuid getegid setpgid getppid
    getpgrp setsid setreuid setregid getgroups setgroups setresuid getresuid setresgid getresgid getpgid setfsuid
    setfsgid getsid capget capset rt_sigpending rt_sigtimedwait rt_sigqueueinfo rt_sigsuspend sigaltstack
    personality getpriority setpriority sched_setparam sched_getparam sched_setscheduler sched_getscheduler
    sched_get_priority_max sched_get_priority_min sched_rr_get_interval mlock munlock mlockall munlockall vhangup
    modify_ldt _sysctl arch_prctl adjtimex setrlimit settimeofday reboot sethostname setdomainname iopl ioperm
    create_module init_module delete_module get_kernel_syms query_module nfsservctl getpmsg putpmsg afs_syscall
    tuxcall security gettid tkill time futex sched_setaffinity sched_getaffinity set_thread_area get_thread_area
    epoll_create epoll_ctl_old epoll_wait_old set_tid_address restart_syscall semtimedop timer_create timer_settime
    timer_gettime timer_getoverrun timer_delete clock_settime clock_gettime clock_getres clock_nanosleep epoll_wait
    epoll_ctl tgkill vserver mbind set_mempolicy get_mempolicy mq_open mq_unlink mq_timedsend mq_timedreceive
    mq_notify mq_getsetattr kexec_load waitid add_key request_key keyctl ioprio_set ioprio_get inotify_init
    inotify_rm_watch migrate_pages set_robust_list get_robust_list move_pages epoll_pwait signalfd timerfd_create
    eventfd timerfd_settime timerfd_gettime accept4 signalfd4 eventfd2 epoll_create1 pipe2 inotify_init1
    rt_tgsigqueueinfo perf_event_open prlimit64 clock_adjtime getcpu process_vm_readv process_vm_writev kcmp
    sched_setattr sched_getattr seccomp getrandom memfd_create bpf userfaultfd membarrier mlock2 pkey_alloc
    pkey_free rseq uretprobe uprobe pidfd_send_signal pidfd_open epoll_pwait2 landlock_create_ruleset
    landlock_restrict_self memfd_secret process_mrelease futex_waitv set_mempolicy_home_node map_shadow_stack
    futex_wake futex_wait futex_requeue lsm_get_self_attr lsm_set_self_attr lsm_list_modules`),
} as const

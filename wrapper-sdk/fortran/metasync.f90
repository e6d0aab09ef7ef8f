! The C interface as a Fortran 2008 module; metasync.h says what each call does. Compiled modules
! differ from one compiler to the next, so a program compiles or includes this file itself.
module metasync
  use, intrinsic :: iso_c_binding
  implicit none
  private
  public :: metasync_open, metasync_declare, metasync_offer, metasync_next, metasync_has, &
            metasync_get, metasync_set, metasync_get_json, metasync_set_json, metasync_request, &
            metasync_fail, metasync_set_array, metasync_get_array, metasync_get_shape

  integer, parameter, public :: METASYNC_PARAM = 1, METASYNC_INPUT = 2, METASYNC_OUTPUT = 3, &
                                METASYNC_MESSAGE = 4, METASYNC_STATE = 5, METASYNC_NOTE = 6, &
                                METASYNC_SLOPE = 7, METASYNC_FLAG = 8
  integer, parameter, public :: METASYNC_NEXT_EVENT = 1, METASYNC_READ_NOTHING_BEFORE = 2, &
                                METASYNC_STOP = 3, METASYNC_ALLOW_STOP = 4, &
                                METASYNC_ROLL_BACK_BY_FORK = 5, METASYNC_ROLL_BACK_BY_REPLAY = 6, &
                                METASYNC_ROLL_BACK_NEVER = 7, METASYNC_END_EARLY = 8, &
                                METASYNC_ALLOW_EARLY_END = 9, METASYNC_FINISH = 10, &
                                METASYNC_ROLL_BACK_BY_SAVE = 11, METASYNC_ASK_FOR_FIRST_INPUTS = 12
  integer, parameter :: METASYNC_ABSENT = 0, METASYNC_DELIVERED = 2

  type, public :: metasync_setup
    character(:), allocatable :: name, scratch
    integer(c_int64_t) :: step_ns, until_ns
    logical :: describing
  end type

  type, bind(c), public :: metasync_action
    integer(c_int64_t) :: time_ns, microstep, step_ns
    real(c_double) :: seconds, step_seconds
  end type

  type, bind(c) :: c_setup
    type(c_ptr) :: name, scratch
    integer(c_int64_t) :: step_ns, until_ns, describing
  end type

  ! An allocatable array or text takes the length of what it gets.
  interface metasync_get
    module procedure get_number, get_single, get_integer, get_long, get_logical, get_numbers, &
                     get_text
  end interface

  interface metasync_set
    module procedure set_number, set_single, set_integer, set_long, set_logical, set_numbers, &
                     set_text
  end interface

  abstract interface
    subroutine state_hook()
    end subroutine
    subroutine commit_hook(action)
      import
      type(metasync_action), intent(in) :: action
    end subroutine
  end interface

  procedure(state_hook), pointer :: on_save => null(), on_restore => null()
  procedure(commit_hook), pointer :: on_commit => null()
  ! A failed call has failed the action already, so nobody reads this.
  integer(c_int) :: status

  interface
    type(c_ptr) function c_open() bind(c, name="metasync_open")
      import
    end function
    integer(c_int) function c_declare(role, name, type, unit, about) &
        bind(c, name="metasync_declare")
      import
      integer(c_int), value :: role
      character(kind=c_char), intent(in) :: name(*), type(*), unit(*), about(*)
    end function
    integer(c_int) function c_offer(save, restore, commit, context) bind(c, name="metasync_offer")
      import
      type(c_funptr), value :: save, restore, commit
      type(c_ptr), value :: context
    end function
    type(c_ptr) function c_next() bind(c, name="metasync_next")
      import
    end function
    integer(c_int) function c_has(role, name) bind(c, name="metasync_has")
      import
      integer(c_int), value :: role
      character(kind=c_char), intent(in) :: name(*)
    end function
    real(c_double) function c_get_number(role, name) bind(c, name="metasync_get_number")
      import
      integer(c_int), value :: role
      character(kind=c_char), intent(in) :: name(*)
    end function
    integer(c_int64_t) function c_get_integer(role, name) bind(c, name="metasync_get_integer")
      import
      integer(c_int), value :: role
      character(kind=c_char), intent(in) :: name(*)
    end function
    integer(c_int64_t) function c_get_numbers(role, name, numbers, capacity) &
        bind(c, name="metasync_get_numbers")
      import
      integer(c_int), value :: role
      character(kind=c_char), intent(in) :: name(*)
      type(c_ptr), value :: numbers
      integer(c_int64_t), value :: capacity
    end function
    type(c_ptr) function c_get_text(role, name) bind(c, name="metasync_get_text")
      import
      integer(c_int), value :: role
      character(kind=c_char), intent(in) :: name(*)
    end function
    type(c_ptr) function c_get_json(role, name) bind(c, name="metasync_get_json")
      import
      integer(c_int), value :: role
      character(kind=c_char), intent(in) :: name(*)
    end function
    integer(c_int) function c_set_number(role, name, number) bind(c, name="metasync_set_number")
      import
      integer(c_int), value :: role
      character(kind=c_char), intent(in) :: name(*)
      real(c_double), value :: number
    end function
    integer(c_int) function c_set_integer(role, name, number) bind(c, name="metasync_set_integer")
      import
      integer(c_int), value :: role
      character(kind=c_char), intent(in) :: name(*)
      integer(c_int64_t), value :: number
    end function
    integer(c_int) function c_set_numbers(role, name, numbers, count) &
        bind(c, name="metasync_set_numbers")
      import
      integer(c_int), value :: role
      character(kind=c_char), intent(in) :: name(*)
      real(c_double), intent(in) :: numbers(*)
      integer(c_int64_t), value :: count
    end function
    integer(c_int) function c_set_array(role, name, element, elements, rank, extents) &
        bind(c, name="metasync_set_array")
      import
      integer(c_int), value :: role, rank
      character(kind=c_char), intent(in) :: name(*), element(*)
      type(c_ptr), value :: elements
      integer(c_int64_t), intent(in) :: extents(*)
    end function
    integer(c_int) function c_get_shape(role, name, extents, capacity) &
        bind(c, name="metasync_get_shape")
      import
      integer(c_int), value :: role, capacity
      character(kind=c_char), intent(in) :: name(*)
      integer(c_int64_t), intent(out) :: extents(*)
    end function
    integer(c_int64_t) function c_get_array(role, name, element, elements, capacity) &
        bind(c, name="metasync_get_array")
      import
      integer(c_int), value :: role
      character(kind=c_char), intent(in) :: name(*), element(*)
      type(c_ptr), value :: elements
      integer(c_int64_t), value :: capacity
    end function
    integer(c_int) function c_set_text(role, name, text) bind(c, name="metasync_set_text")
      import
      integer(c_int), value :: role
      character(kind=c_char), intent(in) :: name(*), text(*)
    end function
    integer(c_int) function c_set_json(role, name, json) bind(c, name="metasync_set_json")
      import
      integer(c_int), value :: role
      character(kind=c_char), intent(in) :: name(*), json(*)
    end function
    integer(c_int) function c_request(what, time_ns) bind(c, name="metasync_request")
      import
      integer(c_int), value :: what
      integer(c_int64_t), value :: time_ns
    end function
    subroutine c_fail(why) bind(c, name="metasync_fail")
      import
      character(kind=c_char), intent(in) :: why(*)
    end subroutine
    integer(c_size_t) function c_strlen(text) bind(c, name="strlen")
      import
      type(c_ptr), value :: text
    end function
  end interface

contains

  function to_c(text)
    character(*), intent(in), optional :: text
    character(:, c_char), allocatable :: to_c
    to_c = c_null_char
    if (present(text)) to_c = trim(text)//c_null_char
  end function

  subroutine from_c(address, text)
    type(c_ptr), intent(in) :: address
    character(:), allocatable, intent(out) :: text
    character(kind=c_char), pointer :: letters(:)
    call c_f_pointer(address, letters, [c_strlen(address)])
    allocate (character(size(letters)) :: text)
    if (size(letters) > 0) text = transfer(letters, text)
  end subroutine

  ! Stops the program if metasync did not start it.
  subroutine metasync_open(setup)
    type(metasync_setup), intent(out), optional :: setup
    type(c_setup), pointer :: given
    type(c_ptr) :: address
    address = c_open()
    if (.not. c_associated(address)) stop 2
    if (.not. present(setup)) return
    call c_f_pointer(address, given)
    call from_c(given%name, setup%name)
    call from_c(given%scratch, setup%scratch)
    setup%step_ns = given%step_ns
    setup%until_ns = given%until_ns
    setup%describing = given%describing /= 0
  end subroutine

  subroutine metasync_declare(role, name, type, unit, about)
    integer, intent(in) :: role
    character(*), intent(in) :: name
    character(*), intent(in), optional :: type, unit, about
    status = c_declare(role, to_c(name), to_c(type), to_c(unit), to_c(about))
  end subroutine

  subroutine metasync_offer(save, restore, commit)
    procedure(state_hook), optional :: save, restore
    procedure(commit_hook), optional :: commit
    type(c_funptr) :: hooks(3)
    hooks = c_null_funptr
    if (present(save)) on_save => save
    if (present(save)) hooks(1) = c_funloc(call_save)
    if (present(restore)) on_restore => restore
    if (present(restore)) hooks(2) = c_funloc(call_restore)
    if (present(commit)) on_commit => commit
    if (present(commit)) hooks(3) = c_funloc(call_commit)
    status = c_offer(hooks(1), hooks(2), hooks(3), c_null_ptr)
  end subroutine

  ! The context is always null; these look at it only so that no compiler calls it unused.
  subroutine call_save(context) bind(c, name="")
    type(c_ptr), value :: context
    if (.not. c_associated(context)) call on_save()
  end subroutine

  subroutine call_restore(context) bind(c, name="")
    type(c_ptr), value :: context
    if (.not. c_associated(context)) call on_restore()
  end subroutine

  subroutine call_commit(context, action) bind(c, name="")
    type(c_ptr), value :: context
    type(metasync_action), intent(in) :: action
    if (.not. c_associated(context)) call on_commit(action)
  end subroutine

  logical function metasync_next(action)
    type(metasync_action), intent(out), optional :: action
    type(metasync_action), pointer :: given
    type(c_ptr) :: address
    address = c_next()
    metasync_next = c_associated(address)
    if (.not. (metasync_next .and. present(action))) return
    call c_f_pointer(address, given)
    action = given
  end function

  ! With delivered=.true., only a delivery since the last action counts.
  logical function metasync_has(role, name, delivered)
    integer, intent(in) :: role
    character(*), intent(in) :: name
    logical, intent(in), optional :: delivered
    integer :: answer
    answer = c_has(role, to_c(name))
    metasync_has = answer /= METASYNC_ABSENT
    if (.not. present(delivered)) return
    if (delivered .and. role == METASYNC_INPUT) metasync_has = answer == METASYNC_DELIVERED
  end function

  subroutine get_number(role, name, value)
    integer, intent(in) :: role
    character(*), intent(in) :: name
    real(c_double), intent(out) :: value
    value = c_get_number(role, to_c(name))
  end subroutine

  subroutine get_single(role, name, value)
    integer, intent(in) :: role
    character(*), intent(in) :: name
    real(c_float), intent(out) :: value
    value = real(c_get_number(role, to_c(name)), c_float)
  end subroutine

  subroutine get_integer(role, name, value)
    integer, intent(in) :: role
    character(*), intent(in) :: name
    integer(c_int32_t), intent(out) :: value
    integer(c_int64_t) :: long
    long = c_get_integer(role, to_c(name))
    value = -1
    if (long <= huge(value) .and. long >= -int(huge(value), c_int64_t) - 1) then
      value = int(long, c_int32_t)
    else
      call metasync_fail('metasync_get of "'//trim(name)//'": it needs a 64-bit integer')
    end if
  end subroutine

  subroutine get_long(role, name, value)
    integer, intent(in) :: role
    character(*), intent(in) :: name
    integer(c_int64_t), intent(out) :: value
    value = c_get_integer(role, to_c(name))
  end subroutine

  subroutine get_logical(role, name, value)
    integer, intent(in) :: role
    character(*), intent(in) :: name
    logical, intent(out) :: value
    character(:), allocatable :: json
    call metasync_get_json(role, name, json)
    value = json == "true"
    if (value .or. json == "false" .or. json == "") return
    call metasync_fail('metasync_get of "'//trim(name)//'": '//json//" is not true or false")
  end subroutine

  subroutine get_numbers(role, name, value)
    integer, intent(in) :: role
    character(*), intent(in) :: name
    real(c_double), allocatable, intent(out) :: value(:)
    real(c_double), allocatable, target :: room(:)
    integer(c_int64_t) :: count
    count = c_get_numbers(role, to_c(name), c_null_ptr, 0_c_int64_t)
    ! An empty array has no address, and an empty message must be used up too.
    allocate (room(max(count, 1_c_int64_t)))
    if (count >= 0) count = c_get_numbers(role, to_c(name), c_loc(room), count)
    value = room(:count)
  end subroutine

  subroutine get_text(role, name, value)
    integer, intent(in) :: role
    character(*), intent(in) :: name
    character(:), allocatable, intent(out) :: value
    call from_c(c_get_text(role, to_c(name)), value)
  end subroutine

  subroutine metasync_get_json(role, name, json)
    integer, intent(in) :: role
    character(*), intent(in) :: name
    character(:), allocatable, intent(out) :: json
    call from_c(c_get_json(role, to_c(name)), json)
  end subroutine

  subroutine set_number(role, name, value)
    integer, intent(in) :: role
    character(*), intent(in) :: name
    real(c_double), intent(in) :: value
    status = c_set_number(role, to_c(name), value)
  end subroutine

  subroutine set_single(role, name, value)
    integer, intent(in) :: role
    character(*), intent(in) :: name
    real(c_float), intent(in) :: value
    call set_number(role, name, real(value, c_double))
  end subroutine

  subroutine set_integer(role, name, value)
    integer, intent(in) :: role
    character(*), intent(in) :: name
    integer(c_int32_t), intent(in) :: value
    call set_long(role, name, int(value, c_int64_t))
  end subroutine

  subroutine set_long(role, name, value)
    integer, intent(in) :: role
    character(*), intent(in) :: name
    integer(c_int64_t), intent(in) :: value
    status = c_set_integer(role, to_c(name), value)
  end subroutine

  subroutine set_logical(role, name, value)
    integer, intent(in) :: role
    character(*), intent(in) :: name
    logical, intent(in) :: value
    call metasync_set_json(role, name, merge("true ", "false", value))
  end subroutine

  subroutine set_numbers(role, name, value)
    integer, intent(in) :: role
    character(*), intent(in) :: name
    real(c_double), intent(in) :: value(:)
    status = c_set_numbers(role, to_c(name), value, size(value, kind=c_int64_t))
  end subroutine

  subroutine set_text(role, name, value)
    integer, intent(in) :: role
    character(*), intent(in) :: name, value
    status = c_set_text(role, to_c(name), to_c(value))
  end subroutine

  ! The first index runs fastest in Fortran, so these three reverse the shape that others see.
  subroutine metasync_set_array(role, name, element, elements, extents)
    integer, intent(in) :: role, extents(:)
    character(*), intent(in) :: name, element
    type(c_ptr), intent(in) :: elements
    integer(c_int64_t) :: reversed(size(extents))
    reversed = extents(size(extents):1:-1)
    status = c_set_array(role, to_c(name), to_c(element), elements, size(extents), reversed)
  end subroutine

  function metasync_get_shape(role, name) result(extents)
    integer, intent(in) :: role
    character(*), intent(in) :: name
    integer, allocatable :: extents(:)
    integer(c_int64_t) :: reversed(32)
    integer :: rank
    rank = c_get_shape(role, to_c(name), reversed, size(reversed))
    extents = int(reversed(rank:1:-1))
  end function

  subroutine metasync_get_array(role, name, element, elements, extents)
    integer, intent(in) :: role, extents(:)
    character(*), intent(in) :: name, element
    type(c_ptr), intent(in) :: elements
    character(800) :: why
    logical :: fits
    associate (given => metasync_get_shape(role, name))
      if (size(given) == 0) return
      fits = size(given) == size(extents)
      if (fits) fits = all(given == extents)
      write (why, '(*(i0, :, ", "))') given
    end associate
    if (.not. fits) then
      call metasync_fail('metasync_get_array of "' // trim(name) // '": its shape is (' // &
                         trim(why) // '), and the array to fill has another')
    else if (c_get_array(role, to_c(name), to_c(element), elements, &
                         product(int(extents, c_int64_t))) < 0) then
      status = -1
    end if
  end subroutine

  subroutine metasync_set_json(role, name, json)
    integer, intent(in) :: role
    character(*), intent(in) :: name, json
    status = c_set_json(role, to_c(name), to_c(json))
  end subroutine

  subroutine metasync_request(what, time_ns)
    integer, intent(in) :: what
    integer(c_int64_t), intent(in), optional :: time_ns
    if (present(time_ns)) then
      status = c_request(what, time_ns)
    else if (any(what == [METASYNC_NEXT_EVENT, METASYNC_READ_NOTHING_BEFORE, &
                          METASYNC_END_EARLY])) then
      call metasync_fail("metasync_request: this request needs a time")
    else
      status = c_request(what, 0_c_int64_t)
    end if
  end subroutine

  subroutine metasync_fail(why)
    character(*), intent(in) :: why
    call c_fail(to_c(why))
  end subroutine

end module

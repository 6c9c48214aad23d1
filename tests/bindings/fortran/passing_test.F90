! Every way to spell an array, through every procedure that takes one, on 2 ranks.
program passing_test
  use mpi_f08
  use relayout
  implicit none
  type :: cell
    real(8) :: rho, p
    integer :: flag
  end type
  type(relayout_context) :: context
  type(relayout_transform) :: rows_to_cols
  type(relayout_plan) :: there, home
  type(relayout_request) :: request, second
  type(relayout_matrix) :: list
  real(8), target :: source(2, 4), back(2, 4), wanted(4, 2), everything(4, 4)
  character(40) :: name
  integer :: i, j, way

  call MPI_Init()
  call context%create(MPI_COMM_WORLD, planner='')
  rows_to_cols = relayout_transform(relayout_split([4, 4], [2, 1]), relayout_split([4, 4], [1, 2]))
  call there%create(context, relayout_f64, [rows_to_cols])
  call home%create(context, relayout_f64, [relayout_transform(rows_to_cols%target, rows_to_cols%source)])
  source = reshape([((10*(2*context%rank + i) + j, i=1, 2), j=1, 4)], [2, 4])
  wanted = reshape([((10*i + 2*context%rank + j, i=1, 4), j=1, 2)], [4, 2])
  call bounds_and_sections()
  call components()
  call dummies()
  call scalars()
  call vectors()
  call vectors(3d0)
  call odd_strides()
  call faults()
  call MPI_Finalize()

contains

  subroutine require(condition, what)
    logical, intent(in) :: condition
    character(*), intent(in) :: what
    if (condition) return
    print *, 'rank', context%rank, 'way', way, trim(name), ' failed: ', what, ': ', relayout_error_message()
    call MPI_Abort(MPI_COMM_WORLD, 1)
  end subroutine

  subroutine bounds_and_sections()
    real(8), target :: room(-1:8, 0:5), cube(3, 4, 2)
    real(8), allocatable, target :: heap(:, :)
    real(8), pointer :: pointed(:, :)
#define BLANK -1
#define WHOLE heap
#define UNTOUCHED all(WHOLE == -1)
    name = 'other bounds'
    allocate (heap(0:3, -9:-8))
#define ARRAY heap
#include "ways.fh"
#undef WHOLE
#define WHOLE room
    name = 'inside a halo'
#define ARRAY room(1:4, 1:2)
#include "ways.fh"
    name = 'strided and reversed'
#define ARRAY room(8:1:-2, 5:0:-3)
#include "ways.fh"
    name = 'a pointer with its own bounds'
    pointed(7:, -3:) => room(0:6:2, 2:3)
#define ARRAY pointed
#include "ways.fh"
#undef WHOLE
#define WHOLE cube
    name = 'a slice of three axes'
#define ARRAY cube(2, :, :)
#include "ways.fh"
#undef WHOLE
  end subroutine

  subroutine components()
    type(cell), target :: cells(0:3, 2), more(8, 3)
    complex(8), target :: z(4, 2)
    type(relayout_plan) :: same
    real(8), pointer :: pointed(:, :)
#undef BLANK
#undef UNTOUCHED
#define BLANK cell(-1, -1, -1)
#define UNTOUCHED all(WHOLE%rho == -1) .and. all(WHOLE%p == -1) .and. all(WHOLE%flag == -1)
#define WHOLE cells
    name = 'a component'
#define ARRAY cells%p
#include "ways.fh"
    name = 'a pointer to a component'
    pointed => cells%p
#define ARRAY pointed
#include "ways.fh"
#undef WHOLE
#define WHOLE more
    name = 'a component of a section'
#define ARRAY more(2::2, 2:)%p
#include "ways.fh"
#undef WHOLE
#undef BLANK
#undef UNTOUCHED
#define WHOLE z
#define BLANK (-1, -1)
#define UNTOUCHED all(z == BLANK)
    name = 'imaginary parts'
#define ARRAY z%im
#include "ways.fh"
    name = 'from the real parts to the imaginary ones'
    call same%create(context, relayout_f64, [relayout_transform(rows_to_cols%target, rows_to_cols%target)])
    z%re = wanted
    call same%execute(z%re, z%im, alpha=2)
    call require(all(z == cmplx(wanted, 2*wanted, 8)), 'the values')
#undef WHOLE
#undef BLANK
#undef UNTOUCHED
  end subroutine

  subroutine dummies()
    real(8), target :: room(9, 3)
    call assumed_shape(room(2::2, 2:))
    name = 'an expression'
    call there%execute(2*source, room)
    call require(all(room(:4, :2) == 2*wanted), 'the values')
    name = 'a vector subscript'
    call there%execute((source([2, 1], :)), room)
    call require(all(room([2, 1, 4, 3], :2) == wanted), 'the values')
#if !defined(__GFORTRAN__) || __GNUC__ > 11
    name = 'assumed size'
    room = -1
    call assumed_size(room, 9)
    call require(all(room(:4, :2) == wanted) .and. count(room /= -1) == 8, 'the values')
    name = 'polymorphic'
    room = -1
    call polymorphic(room(2::2, 2:), 1)
    call require(all(room(2::2, 2:) == wanted) .and. count(room /= -1) == 8, 'the values')
#endif
  end subroutine

  subroutine assumed_shape(dummy)
    real(8), target :: dummy(0:, 5:)
    name = 'assumed shape'
#define WHOLE dummy
#define BLANK -1
#define UNTOUCHED all(dummy == -1)
#define ARRAY dummy
#include "ways.fh"
  end subroutine

#if !defined(__GFORTRAN__) || __GNUC__ > 11
  subroutine assumed_size(dummy, leading)
    integer, intent(in) :: leading
    real(8) :: dummy(leading, *)
    call relayout_execute(there, source, dummy)
  end subroutine

  subroutine polymorphic(dummy, alpha)
    class(*) :: dummy(:, :), alpha
    call there%execute(source, dummy, alpha)
  end subroutine
#endif

  subroutine scalars()
    type :: term
      integer :: tag
      real(8) :: alpha
    end type
    type(relayout_plan) :: twice
    type(term) :: terms(0:1)
    complex(8) :: z(2)
    integer :: list_of(4)
    real(8), target :: first(4, 2), last(4, 2)
    name = 'alpha and beta'
    call twice%create(context, relayout_f64, [rows_to_cols, rows_to_cols])
    terms = [term(7, 2), term(8, 3)]
    z = [(5, 10), (6, 100)]
    list_of = [1, 2, 3, 4]
    do way = 1, 4
      first = 1
      last = 1
      associate (sources => [relayout_view_of(source), relayout_view_of(source)], &
                 targets => [relayout_view_of(first), relayout_view_of(last)])
        if (way == 1) call relayout_execute_batch(twice, sources, targets, terms%alpha, z%im)
        if (way == 2) call twice%start_batch(sources, targets, request, terms%alpha, z%im)
      end associate
      if (way == 3) call twice%execute([relayout_array(source), relayout_array(source)], &
                                       [relayout_array(first), relayout_array(last)], terms%alpha, z%im)
      if (way == 4) call twice%start_batch([relayout_array(source), relayout_array(source)], &
                                           [relayout_array(first), relayout_array(last)], request, &
                                           list_of(2:3), z%im)
      call request%wait()
      call require(all(first == 2*wanted + 10) .and. all(last == 3*wanted + 100), 'lists')
    end do
    first = 1
    call there%execute(source, first, terms(1)%alpha, z(1)%im)
    call require(all(first == 3*wanted + 10), 'single ones')
  end subroutine

  subroutine vectors(alpha)
    real(8), intent(in), optional :: alpha
    type(cell), target :: cells(0:1)
    complex(8), target :: z(2)
    type(relayout_layout) :: halves, dealt
    type(relayout_plan) :: plan
    name = 'vectors'
    call halves%split([4], [2])
    call dealt%block_cyclic([4], [1], [2])
    call plan%create(context, relayout_f64, relayout_transform(halves, dealt))
    cells = cell(-1, 1, -1)
    z = cmplx(7, [1, 2] + 2*context%rank, 8)
    call plan%execute(z%im, cells%p, beta=10)
    call require(all(cells%p == [11, 13] + context%rank) .and. all(cells%rho == -1), 'beta alone')
    call plan%execute(z%im, cells%p, alpha)
    call require(all(cells%p == merge(3, 1, present(alpha))*([1, 3] + context%rank)), 'an optional alpha')
  end subroutine

  ! The elements are no whole number of their own size apart.
  subroutine odd_strides()
    type :: marked
      complex(4) :: z
      integer :: flag
    end type
    type(marked), target :: records(4, 2)
    type(relayout_plan) :: plan
    name = 'odd strides'
    call plan%create(context, relayout_c64, [rows_to_cols])
    records = marked(0, 5)
    call plan%execute(cmplx(source, 1, 4), records%z)
    call require(all(records%z == cmplx(wanted, 1, 4)) .and. all(records%flag == 5), 'the values')
  end subroutine

  subroutine faults()
    type(cell) :: cells(4, 2)
    real(8), target :: room(4, 6)
    integer(8) :: integers(4, 2)
    integer :: stat
    name = 'faults'
    call there%execute(source, integers, stat=stat)
    call require(stat == 1 .and. index(relayout_error_message(), 'type is not') > 0, 'integers')
    call there%execute(source, cells, stat=stat)
    call require(stat == 1 .and. index(relayout_error_message(), 'type is not') > 0, 'records')
    i = 4
    call relayout_execute(there, source, room(:, 5:i), stat=stat)
    call require(stat == 1 .and. index(relayout_error_message(), 'is 4x0') > 0, 'an empty section')
    list = relayout_block_list(1)
    call list%set_block(1, room)
    call list%set_block(2, room)
    call there%execute([relayout_array(source)], [list], stat=stat)
    call require(stat == 1 .and. index(relayout_error_message(), 'the number 2') > 0, 'a block too many')
  end subroutine

end program
